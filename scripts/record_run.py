from pathlib import Path

from condflex.workflow.job import job

from condflex.report.record import write_record

with job(snakemake):
    config = snakemake.params.config
    write_record(
        config,
        snakemake.input.system,
        dict(zip(config["run"]["variants"], snakemake.input.contexts, strict=True)),
        snakemake.input.results,
        Path(snakemake.output.record).parent,
    )
