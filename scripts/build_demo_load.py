from condflex.data.demo.load import demo_load
from condflex.data.grid.load import write_load
from condflex.workflow.job import job

with job(snakemake):
    write_load(demo_load(snakemake.params.years, snakemake.params.seed), [], snakemake.output.load)
