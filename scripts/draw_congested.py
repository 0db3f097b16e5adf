from condflex.workflow.job import job

from condflex.experiments.power import write_congested

with job(snakemake):
    write_congested(
        snakemake.params.line_scale,
        snakemake.input.summary,
        snakemake.input.by_hour,
        snakemake.output.table,
        snakemake.output.figure,
    )
