from condflex.report.levels import write_levels
from condflex.workflow.job import job

with job(snakemake):
    write_levels(snakemake.input.schedules, snakemake.output.table)
