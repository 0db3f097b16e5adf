from condflex.workflow.objectives import dispatch_table, objective_inputs


rule find_sizes:
    """Solves held-out training hours, to find the set's size for each schedule.reliability."""
    input:
        system=lambda w: plan.system(w.run),
        contexts=lambda w: plan.contexts(w.run, w.variant),
        model="results/{run}/models/{variant}.onnx",
        kernels="resources/kernels.txt",
    output:
        sizes="resources/{run}/sizes/{variant}.nc",
    log:
        "logs/{run}/find_sizes/{variant}.log",
    benchmark:
        "logs/{run}/find_sizes/{variant}.tsv"
    priority: 5
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=minutes(240),
    params:
        operation=lambda w: plan[w.run].grid.operation().plain(),
        solver=lambda w: plan.solver(w.run),
        scheduling=lambda w: plan[w.run].schedule.plain(),
        train=lambda w: plan.train(w.run),
        code=fingerprint("scripts/find_sizes.py"),
    script:
        "../scripts/find_sizes.py"


rule read_dispatch:
    """Reads and checks the user's own dispatch, for `schedule.objective: given`."""
    input:
        system=lambda w: plan.system(w.run),
        table=lambda w: dispatch_table(plan, w.run),
    output:
        dispatch="resources/{run}/dispatch.nc",
    log:
        "logs/{run}/read_dispatch.log",
    benchmark:
        "logs/{run}/read_dispatch.tsv"
    priority: 1000
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        table=lambda w: plan[w.run].schedule.setpoints,
        reading=lambda w: plan[w.run].data.tables.reading.plain(),
        operation=lambda w: plan[w.run].grid.operation().plain(),
        hours=lambda w: plan.hours(w.run),
        code=fingerprint("scripts/read_dispatch.py"),
    script:
        "../scripts/read_dispatch.py"


rule summarise_levels:
    """Sets the cost of each schedule.reliability beside the share of hours that held."""
    input:
        schedules="results/{run}/schedules.nc",
    output:
        table="results/{run}/reliability.csv",
    log:
        "logs/{run}/summarise_levels.log",
    benchmark:
        "logs/{run}/summarise_levels.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(2000),
    params:
        code=fingerprint("scripts/summarise_levels.py"),
    script:
        "../scripts/summarise_levels.py"
