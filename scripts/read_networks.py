from pathlib import Path

from condflex.workflow.job import days, job

from condflex.config.networks import Detail, Networks
from condflex.config.weather import Carriers
from condflex.data.periods import hours_of
from condflex.data.pypsa.source import read_networks

with job(snakemake):
    train, test = map(days, snakemake.params.periods)
    settings = Networks(**snakemake.params.settings)
    aggregate = read_networks(
        [Path(path).expanduser() for path in settings.networks],
        settings,
        Carriers(**snakemake.params.carriers),
        (train, test),
        Detail(**snakemake.params.detail),
    )
    aggregate.write(hours_of(train, test), snakemake.output.system, snakemake.output.pypsa)
