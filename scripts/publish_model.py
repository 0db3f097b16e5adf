from condflex.files import copy_file
from condflex.workflow.job import job

with job(snakemake):
    copy_file(snakemake.input.model, snakemake.output.model)
