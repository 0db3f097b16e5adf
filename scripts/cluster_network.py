from condflex.workflow.job import job

from condflex.data.grid.cluster import cluster_network
from condflex.data.grid.network import read_network, write_network

with job(snakemake):
    network = cluster_network(read_network(snakemake.input.network), snakemake.params.buses)
    write_network(network, snakemake.output.network)
