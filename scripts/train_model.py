from functools import partial
from pathlib import Path

from condflex.config.models import Recipe
from condflex.flow.steps import write_model
from condflex.workflow.job import days, job
from condflex.workflow.reuse import reuse_or_make, training_key

with job(snakemake, dask=False):
    contexts, centre = snakemake.input.contexts, snakemake.input.centre
    recipe, train = Recipe(**snakemake.params.recipe), days(snakemake.params.train)
    reuse_or_make(
        training_key(contexts, train, centre, dict(snakemake.params.items())),
        partial(write_model, contexts, recipe, train, next(iter(centre), None)),
        Path(snakemake.output.model),
    )
