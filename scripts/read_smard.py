from condflex.workflow.job import job

from condflex.config.smard import Smard
from condflex.config.study import Period
from condflex.data.smard.study import build_system
from condflex.data.system import write_system

with job(snakemake):
    settings, period = Smard(**snakemake.params.smard), Period(**snakemake.params.period)
    downloaded = next(iter(snakemake.input.downloaded), None)
    write_system(build_system(settings, period, downloaded), snakemake.output.system)
