from condflex.workflow.job import job

from condflex.data.demo.build import build_demo
from condflex.data.periods import whole_years

with job(snakemake):
    settings = snakemake.params
    demo = build_demo(settings.years, settings.buses, settings.seed, settings.units)
    demo.write(whole_years(settings.years), snakemake.output.system, snakemake.output.pypsa)
