from condflex.workflow.job import job

from condflex.data.sources import read_source
from condflex.data.system import write_system

with job(snakemake):
    system = read_source(snakemake.params.source, snakemake.params.settings)
    write_system(system, snakemake.output.system)
