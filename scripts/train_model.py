from condflex.config.models import Recipe
from condflex.flow.steps import write_model
from condflex.workflow.job import days, job

with job(snakemake):
    write_model(
        snakemake.input.contexts,
        Recipe(**snakemake.params.recipe),
        days(snakemake.params.train),
        next(iter(snakemake.input.centre), None),
        snakemake.output.model,
    )
