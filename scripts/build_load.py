from condflex.workflow.job import days, job

from condflex.config.tables import Reading
from condflex.data.grid.load import build_load

with job(snakemake):
    build_load(
        snakemake.input,
        snakemake.params.country,
        Reading(**snakemake.params.reading),
        days(snakemake.params.test),
        snakemake.output.load,
    )
