from condflex.workflow.job import job

from condflex.config.schema import Config
from condflex.experiments.power import write_two_buses
from condflex.experiments.runs import VARIANTS

with job(snakemake):
    files = zip(snakemake.input.contexts, snakemake.input.models, strict=True)
    write_two_buses(
        [Config(**settings) for settings in snakemake.params.configs],
        snakemake.input.summaries,
        snakemake.input.system,
        dict(zip(VARIANTS, files, strict=True)),
        snakemake.output.table,
        snakemake.output.figure,
    )
