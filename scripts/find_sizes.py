from condflex.workflow.job import days, job

from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.power.sizing import write_sizes

with job(snakemake):
    write_sizes(
        snakemake.input.system,
        snakemake.input.contexts,
        snakemake.input.model,
        Operation(**snakemake.params.operation),
        Solver(**snakemake.params.solver),
        Scheduling(**snakemake.params.scheduling),
        days(snakemake.params.train),
        snakemake.output.sizes,
    )
