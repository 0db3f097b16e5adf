from condflex.report.page import write_report
from condflex.workflow.job import job

with job(snakemake):
    write_report(snakemake.output.page, snakemake.output.figures)
