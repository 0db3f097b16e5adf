from condflex.workflow.job import job

from condflex.config.weather import Weather
from condflex.data.weather.build import build_cutout
from condflex.workflow.era5 import cutout_obstacles
from condflex.workflow.weather import refuse

with job(snakemake):
    settings, year = Weather(**snakemake.params.weather), int(snakemake.wildcards.year)
    refuse(cutout_obstacles(settings, [year]))
    build_cutout(settings, year, snakemake.output.cutout)
