from condflex.workflow.job import job

from condflex.config.study import Operation
from condflex.operate.to_network import write_schedule_network

with job(snakemake):
    write_schedule_network(
        snakemake.input.system,
        snakemake.input.schedules,
        snakemake.wildcards.variant,
        Operation(**snakemake.params.operation),
        snakemake.output.network,
    )
