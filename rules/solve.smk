rule compile_kernels:
    """Compiles the solver once, beside the training, so that no solve job has to."""
    output:
        cache="resources/kernels.txt",
    log:
        "logs/compile_kernels.log",
    benchmark:
        "logs/compile_kernels.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
    params:
        code=fingerprint("scripts/compile_kernels.py"),
    script:
        "../scripts/compile_kernels.py"


rule solve_hours:
    """Finds and proves the set points of one chunk of test hours, and judges them by what came."""
    input:
        # One function for all of these: Snakemake spends time on each, in each of many jobs.
        unpack(
            lambda w: {
                "system": plan.system(w.run),
                "contexts": plan.contexts(w.run, w.variant),
                "licence": licence_check(w.run, w.variant),
                **objective_inputs(plan, w.run, w.variant),
            }
        ),
        model="results/{run}/models/{variant}.onnx",
        kernels="resources/kernels.txt",
    output:
        chunk="resources/{run}/chunks/{variant}/{chunk}.nc",
    log:
        "logs/{run}/solve_hours/{variant}/{chunk}.log",
    benchmark:
        "logs/{run}/solve_hours/{variant}/{chunk}.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory_by_grid(plan, 600, 2000),
        gurobi_seats=lambda w: licence_seats(w.run),
    params:
        operation=lambda w: plan[w.run].grid.operation().plain(),
        solver=lambda w: plan.solver(w.run),
        scheduling=lambda w: plan[w.run].schedule.plain(),
        hours=lambda w: plan.hours(w.run, int(w.chunk)),
        code=fingerprint("scripts/solve_hours.py"),
    script:
        "../scripts/solve_hours.py"
