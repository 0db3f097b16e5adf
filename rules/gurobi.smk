include: "gurobi_inputs.smk"


rule check_licence:
    """Runs before any training, and where the solve jobs will: nodes may have another licence."""
    output:
        findings="resources/gurobi_licence.txt",
    log:
        "logs/check_licence.log",
    benchmark:
        "logs/check_licence.tsv"
    priority: 50
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(600),
        gate=WHOLE_GATE,
        gurobi_seats=1,
    params:
        code=fingerprint("scripts/check_licence.py"),
    script:
        "../scripts/check_licence.py"


rule check_gurobi_size:
    """Finds out on one hour whether the licence takes a model of this size."""
    input:
        system=lambda w: plan.system(w.run),
        contexts=lambda w: plan.contexts(w.run, w.variant),
        model=lambda w: plan.model(w.run, w.variant),
        licence="resources/gurobi_licence.txt",
        kernels="resources/kernels.txt",
    output:
        findings="resources/{run}/gurobi_size/{variant}.txt",
    log:
        "logs/{run}/check_gurobi_size/{variant}.log",
    benchmark:
        "logs/{run}/check_gurobi_size/{variant}.tsv"
    priority: 5
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(600),
        gurobi_seats=1,
    params:
        operation=lambda w: plan[w.run].grid.operation().plain(),
        solver=lambda w: plan.solver(w.run),
        hours=lambda w: plan.hours(w.run),
        code=fingerprint("scripts/check_gurobi_size.py"),
    script:
        "../scripts/check_gurobi_size.py"
