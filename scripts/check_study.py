import pandas as pd

from condflex.config.models import Recipe
from condflex.config.study import Operation
from condflex.power.readiness import check_study
from condflex.workflow.job import days, job

with job(snakemake, dask=False):
    files = zip(snakemake.input.contexts, snakemake.params.recipes.items(), strict=True)
    check_study(
        snakemake.input.system,
        {name: (path, Recipe(**recipe)) for path, (name, recipe) in files},
        Operation(**snakemake.params.operation),
        days(snakemake.params.train),
        pd.date_range(**snakemake.params.hours),
        snakemake.params.max_flow_dimensions,
        snakemake.output.findings,
    )
