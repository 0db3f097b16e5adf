from condflex.config.sources import READERS

# A rule for each source that reads files into a system: read_tables, read_rts_gmlc, ...
for source, reader in READERS.items():

    rule:
        name:
            f"read_{source}"
        input:
            lambda w: user_files(plan[w.run].data.file_settings().paths()),
        output:
            system="resources/{run}/system.nc",
        log:
            f"logs/{{run}}/read_{source}.log",
        benchmark:
            f"logs/{{run}}/read_{source}.tsv"
        wildcard_constraints:
            run=plan.using(source),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=memory(4000),
        params:
            source=source,
            settings=lambda w: plan[w.run].data.file_settings().plain(),
            code=fingerprint("scripts/read_source.py", reader.module),
        script:
            "../scripts/read_source.py"
