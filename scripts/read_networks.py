from condflex.config.weather import Carriers
from condflex.data.grid.networks import read_networks
from condflex.data.periods import hours_of
from condflex.workflow.job import days, job

with job(snakemake):
    train, test = map(days, snakemake.params.periods)
    aggregate = read_networks(
        snakemake.input,
        Carriers(**snakemake.params.carriers),
        snakemake.params.islands,
        snakemake.params.buses,
        train,
        test,
    )
    aggregate.write(hours_of(train, test), snakemake.output.system, snakemake.output.pypsa)
