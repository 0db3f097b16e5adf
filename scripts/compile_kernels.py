from condflex.workflow.job import job

from condflex.files import write_text
from condflex.power.warm import prepare_machine
from condflex.solve.kernels.jit import CACHE

with job(snakemake):
    prepare_machine()
    write_text(f"{CACHE}\n", snakemake.output.cache)
