from condflex.experiments.merging import write_merged
from condflex.workflow.job import job

with job(snakemake):
    write_merged(snakemake.input.system, snakemake.output.system)
