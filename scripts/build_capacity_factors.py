from condflex.workflow.job import days, job

from condflex.data.grid.network import read_network
from condflex.data.periods import hours_of
from condflex.data.weather.factors import build_factors

with job(snakemake):
    build_factors(
        read_network(snakemake.input.network),
        snakemake.input.cutout,
        [int(snakemake.wildcards.year)],
        hours_of(*map(days, snakemake.params.needed)),
        snakemake.output.factors,
    )
