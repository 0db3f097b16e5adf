from condflex.data.demo.grid import demo_network
from condflex.data.grid.network import write_network
from condflex.workflow.job import job

with job(snakemake):
    write_network(demo_network(), snakemake.output.network)
