from condflex.report.summary import write_summaries
from condflex.workflow.job import job

with job(snakemake, dask=False):
    write_summaries(snakemake.input.schedules, snakemake.output.summary, snakemake.output.by_hour)
