rule read_tables:
    input:
        lambda w: user_files(plan[w.run].data.tables.paths()),
    output:
        system="resources/{run}/system.nc",
    log:
        "logs/{run}/read_tables.log",
    benchmark:
        "logs/{run}/read_tables.tsv"
    wildcard_constraints:
        run=plan.using("tables"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(4000),
    params:
        tables=lambda w: plan[w.run].data.tables.plain(),
        code=fingerprint("scripts/read_tables.py"),
    script:
        "../scripts/read_tables.py"
