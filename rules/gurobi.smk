def licence_seats(run):
    """For the resource gurobi_seats, which `--resources gurobi_seats=N` limits."""
    return int(plan[run].solver.name == "gurobi")


def licence_check(run):
    """What a job that solves this run's hours waits for."""
    return [f"resources/{run}/gurobi_sizes.txt"] if licence_seats(run) else []


rule check_licence:
    """Runs first, and where the solve jobs will: a cluster's nodes may have another licence."""
    output:
        findings="resources/gurobi_licence.txt",
    log:
        "logs/check_licence.log",
    benchmark:
        "logs/check_licence.tsv"
    priority: 50
    threads: 1
    resources:
        mem_mb=600,
        gurobi_seats=1,
    params:
        code=fingerprint("solve/gurobi/session.py"),
    script:
        "../scripts/check_licence.py"


rule check_gurobi_sizes:
    input:
        system=lambda w: plan.system(w.run),
        contexts=lambda w: [plan.contexts(w.run, name) for name in plan[w.run].run.variants],
        models=lambda w: [plan.model(w.run, name) for name in plan[w.run].run.variants],
        licence=ancient("resources/gurobi_licence.txt"),
        kernels=ancient("resources/kernels.txt"),
    output:
        findings="resources/{run}/gurobi_sizes.txt",
    log:
        "logs/{run}/check_gurobi_sizes.log",
    benchmark:
        "logs/{run}/check_gurobi_sizes.tsv"
    threads: 1
    resources:
        mem_mb=600,
        gurobi_seats=1,
    params:
        variants=lambda w: plan[w.run].run.variants,
        operation=lambda w: plan[w.run].grid.operation().plain(),
        solver=lambda w: plan[w.run].solver.plain(),
        hours=lambda w: plan.hours(w.run),
        code=fingerprint("solve/gurobi", "power/gurobi.py", "power/gurobi_checks.py"),
    script:
        "../scripts/check_gurobi_sizes.py"
