from condflex.experiments.power import write_congested
from condflex.workflow.job import job

with job(snakemake):
    write_congested(
        snakemake.params.line_scale,
        snakemake.input.summary,
        snakemake.input.by_hour,
        snakemake.output.table,
        snakemake.output.figure,
    )
