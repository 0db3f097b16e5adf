from condflex.workflow.job import days, job

from condflex.data.grid.network import read_network
from condflex.data.periods import hours_of
from condflex.data.weather.assemble import from_weather

with job(snakemake):
    aggregate = from_weather(
        read_network(snakemake.input.network),
        snakemake.input.factors,
        snakemake.input.load,
        snakemake.params.paper_grid,
    )
    hours = hours_of(*map(days, snakemake.params.periods))
    aggregate.write(hours, snakemake.output.system, snakemake.output.pypsa)
