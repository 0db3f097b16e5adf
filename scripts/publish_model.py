from condflex.workflow.job import job

from condflex.files import copy_file

with job(snakemake):
    copy_file(snakemake.input.model, snakemake.output.model)
