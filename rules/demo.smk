rule build_demo:
    """Grid, weather and load in one job: its libraries take as long to load as they do to work."""
    output:
        system="resources/{run}/system.nc",
        pypsa="resources/{run}/network.nc",
    log:
        "logs/{run}/build_demo.log",
    benchmark:
        "logs/{run}/build_demo.tsv"
    wildcard_constraints:
        run=plan.using("demo"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
    params:
        years=lambda w: study_years(plan[w.run]),
        buses=lambda w: plan[w.run].grid.buses or DEFAULT_BUSES,
        seed=lambda w: plan[w.run].data.demo.seed,
        units=lambda w: plan[w.run].data.demo.has_units(plan[w.run].grid.response),
        code=fingerprint("scripts/build_demo.py"),
    script:
        "../scripts/build_demo.py"
