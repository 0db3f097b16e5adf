from condflex.workflow.job import days, job

from condflex.data.smard.service import download_zones

with job(snakemake):
    download_zones(snakemake.params.url, days(snakemake.params.days), snakemake.output.zones)
