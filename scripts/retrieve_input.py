from condflex.workflow.job import job

from condflex.data.download import download

with job(snakemake):
    download(snakemake.params.url, snakemake.output.file, snakemake.params.kind)
