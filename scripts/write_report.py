from condflex.workflow.job import job

from condflex.report.page import write_report

with job(snakemake):
    write_report(snakemake.output.page, snakemake.output.figures)
