from functools import partial
from pathlib import Path

from condflex.workflow.job import days, job

from condflex.config.models import Recipe
from condflex.flow.contexts import write_contexts
from condflex.flow.steps import write_model
from condflex.workflow.reuse import reuse_or_make, training_key

with job(snakemake):
    contexts, centre = snakemake.output.contexts, snakemake.input.centre
    recipe, train = Recipe(**snakemake.params.recipe), days(snakemake.params.train)
    write_contexts(snakemake.input.system, recipe.context, recipe.forecast, train, contexts)
    reuse_or_make(
        training_key(contexts, train, centre, dict(snakemake.params.items())),
        partial(write_model, contexts, recipe, train, next(iter(centre), None)),
        Path(snakemake.output.model),
    )
