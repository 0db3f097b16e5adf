from condflex.workflow.job import job

from condflex.report.levels import write_levels

with job(snakemake):
    write_levels(snakemake.input.schedules, snakemake.output.table)
