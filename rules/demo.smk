rule build_demo_grid:
    output:
        network="resources/{run}/grid/simplified.nc",
    log:
        "logs/{run}/build_demo_grid.log",
    benchmark:
        "logs/{run}/build_demo_grid.tsv"
    wildcard_constraints:
        run=plan.using("demo"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
    params:
        code=fingerprint("scripts/build_demo_grid.py"),
    script:
        "../scripts/build_demo_grid.py"


rule build_demo_load:
    output:
        load="resources/{run}/load.nc",
    log:
        "logs/{run}/build_demo_load.log",
    benchmark:
        "logs/{run}/build_demo_load.tsv"
    wildcard_constraints:
        run=plan.using("demo"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(500),
    params:
        years=lambda w: study_years(plan[w.run]),
        seed=lambda w: plan[w.run].data.demo.seed,
        code=fingerprint("scripts/build_demo_load.py"),
    script:
        "../scripts/build_demo_load.py"


rule build_demo_weather:
    output:
        cutout="resources/{run}/weather/{years}.nc",
    log:
        "logs/{run}/build_demo_weather/{years}.log",
    benchmark:
        "logs/{run}/build_demo_weather/{years}.tsv"
    wildcard_constraints:
        run=plan.using("demo"),
        years=YEARS,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
    params:
        years=lambda w: years_in(w.years),
        seed=lambda w: plan[w.run].data.demo.seed,
        code=fingerprint("scripts/build_demo_weather.py"),
    script:
        "../scripts/build_demo_weather.py"
