from condflex.workflow.job import job

from condflex.experiments.merging import write_merged

with job(snakemake):
    write_merged(snakemake.input.system, snakemake.output.system)
