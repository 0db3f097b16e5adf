from condflex.report.page import write_report
from condflex.workflow.job import job

with job(snakemake, dask=False):
    write_report(snakemake.output.page, snakemake.output.figures)
