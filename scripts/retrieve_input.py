from condflex.data.download import download
from condflex.workflow.job import job

with job(snakemake):
    download(snakemake.params.url, snakemake.output.file, snakemake.params.kind)
