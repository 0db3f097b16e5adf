from condflex.data.grid.aggregate import build_system
from condflex.data.grid.network import read_network
from condflex.workflow.job import job

with job(snakemake):
    build_system(
        read_network(snakemake.input.network),
        snakemake.input.factors,
        snakemake.input.load,
        snakemake.params.paper_grid,
        snakemake.output.system,
        snakemake.output.pypsa,
    )
