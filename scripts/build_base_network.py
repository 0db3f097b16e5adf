from condflex.workflow.job import days, job

from condflex.config.weather import Carriers, Era5
from condflex.data.grid.base import build_base
from condflex.data.grid.network import write_network

with job(snakemake):
    settings = snakemake.params.settings
    network = build_base(
        Era5(**settings["era5"]),
        Carriers(**settings["carriers"]),
        dict(snakemake.input.items()),
        settings["bounds"],
        settings["test"] and days(settings["test"]),
    )
    write_network(network, snakemake.output.network)
