from condflex.data.demo.weather import demo_cutout
from condflex.files import write_dataset
from condflex.workflow.job import job

with job(snakemake):
    cutout = demo_cutout(snakemake.params.years, snakemake.params.seed)
    write_dataset(cutout, snakemake.output.cutout, "cutout")
