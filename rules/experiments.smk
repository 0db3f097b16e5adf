from condflex.experiments.design import ILLUSTRATIONS, SWEEPS, flow_files
from condflex.experiments.runs import VARIANTS, merged_runs, run_names

MAIN = plan.main.run.name
TWO_BUSES = run_names(plan.main, "two_buses")
(CONGESTED,) = run_names(plan.main, "congested")
EXPERIMENTS = {
    name: [f"{folder}/experiments/{name}.{kind}" for kind in ("csv", "png")]
    for folder, names in [
        ("results", ILLUSTRATIONS + SWEEPS),
        (f"results/{MAIN}", ["two_buses", "congested"]),
    ]
    for name in names
}


rule experiments:
    """Every experiment of the paper beside the main study. Each is also a target of its own."""
    input:
        *EXPERIMENTS.values(),


for experiment in EXPERIMENTS:

    rule:
        name:
            experiment
        input:
            EXPERIMENTS[experiment],


rule fit_example:
    """Trains a flow on one of the paper's two-dimensional examples."""
    output:
        flow="resources/experiments/{fit}.onnx",
    log:
        "logs/experiments/fit_example/{fit}.log",
    benchmark:
        "logs/experiments/fit_example/{fit}.tsv"
    wildcard_constraints:
        fit=r"\w+(?:-\d+){4}",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
    params:
        code=fingerprint("scripts/fit_example.py"),
    script:
        "../scripts/fit_example.py"


rule draw_example:
    """Solves and draws one of those examples."""
    input:
        flows=lambda w: flow_files(w.experiment, plan.main.experiments.size),
        kernels="resources/kernels.txt",
    output:
        table="results/experiments/{experiment}.csv",
        figure="results/experiments/{experiment}.png",
    log:
        "logs/experiments/draw_example/{experiment}.log",
    benchmark:
        "logs/experiments/draw_example/{experiment}.tsv"
    wildcard_constraints:
        experiment=any_of(ILLUSTRATIONS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        gurobi_seats=licence_seats(MAIN),
    params:
        solver=plan.main.solver.name,
        code=fingerprint("scripts/draw_example.py"),
    script:
        "../scripts/draw_example.py"


rule sweep_example:
    """Solves an example for each of many flows, and draws how the index varies."""
    input:
        flows=lambda w: flow_files(w.experiment, plan.main.experiments.size),
        kernels="resources/kernels.txt",
    output:
        table="results/experiments/{experiment}.csv",
        figure="results/experiments/{experiment}.png",
    log:
        "logs/experiments/sweep_example/{experiment}.log",
    benchmark:
        "logs/experiments/sweep_example/{experiment}.tsv"
    wildcard_constraints:
        experiment=any_of(SWEEPS),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(240),
        gurobi_seats=licence_seats(MAIN),
    params:
        solver=plan.main.solver.name,
        code=fingerprint("scripts/sweep_example.py"),
    script:
        "../scripts/sweep_example.py"


rule merge_buses:
    """Merges the main run's buses into two, for a source that cannot cluster."""
    input:
        system=plan.system(MAIN),
    output:
        system="resources/{run}/system.nc",
    log:
        "logs/{run}/merge_buses.log",
    benchmark:
        "logs/{run}/merge_buses.tsv"
    wildcard_constraints:
        run=any_of(merged_runs(plan.main)),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
    params:
        code=fingerprint("scripts/merge_buses.py"),
    script:
        "../scripts/merge_buses.py"


rule draw_two_buses:
    """Draws the sets of one hour on two buses."""
    input:
        checked=expand("resources/{run}/checked.txt", run=TWO_BUSES),
        summaries=expand("results/{run}/summary.csv", run=TWO_BUSES),
        system=plan.system(TWO_BUSES[0]),
        contexts=[plan.contexts(TWO_BUSES[0], name) for name in VARIANTS],
        models=[plan.model(TWO_BUSES[0], name) for name in VARIANTS],
    output:
        table=f"results/{MAIN}/experiments/two_buses.csv",
        figure=f"results/{MAIN}/experiments/two_buses.png",
    log:
        f"logs/{MAIN}/draw_two_buses.log",
    benchmark:
        f"logs/{MAIN}/draw_two_buses.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        gurobi_seats=licence_seats(MAIN),
    params:
        configs=[
            plan[run].model_dump(mode="json", include={"period", "grid", "solver", "experiments"})
            for run in TWO_BUSES
        ],
        code=fingerprint("scripts/draw_two_buses.py"),
    script:
        "../scripts/draw_two_buses.py"


rule draw_congested:
    """Draws the results with tight lines."""
    input:
        checked=f"resources/{CONGESTED}/checked.txt",
        summary=f"results/{CONGESTED}/summary.csv",
        by_hour=f"results/{CONGESTED}/feasibility_by_hour.csv",
    output:
        table=f"results/{MAIN}/experiments/congested.csv",
        figure=f"results/{MAIN}/experiments/congested.png",
    log:
        f"logs/{MAIN}/draw_congested.log",
    benchmark:
        f"logs/{MAIN}/draw_congested.tsv"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
    params:
        line_scale=plan[CONGESTED].grid.line_scale,
        code=fingerprint("scripts/draw_congested.py"),
    script:
        "../scripts/draw_congested.py"
