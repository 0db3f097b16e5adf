from condflex.config.models import Context, Forecast
from condflex.flow.contexts import write_contexts
from condflex.workflow.job import days, job

with job(snakemake, dask=False):
    write_contexts(
        snakemake.input.system,
        Context(**snakemake.params.context),
        Forecast(**snakemake.params.forecast),
        days(snakemake.params.train),
        snakemake.output.contexts,
    )
