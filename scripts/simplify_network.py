from condflex.workflow.job import job

from condflex.data.grid.network import read_network, write_network
from condflex.data.grid.simplify import simplify_network

with job(snakemake):
    write_network(simplify_network(read_network(snakemake.input.network)), snakemake.output.network)
