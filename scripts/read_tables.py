from condflex.config.tables import Tables
from condflex.data.system import write_system
from condflex.data.tables import read_tables
from condflex.workflow.job import job

with job(snakemake):
    write_system(read_tables(Tables(**snakemake.params.tables)), snakemake.output.system)
