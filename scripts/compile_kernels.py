from condflex.files import write_text
from condflex.solve.kernels.jit import CACHE
from condflex.solve.kernels.warm import warm_up
from condflex.workflow.job import job

with job(snakemake):
    warm_up()
    write_text(f"{CACHE}\n", snakemake.output.cache)
