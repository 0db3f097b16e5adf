from pathlib import Path
from tempfile import TemporaryDirectory

from condflex.workflow.job import days, job

import pandas as pd

from condflex.config.models import Recipe
from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.flow.contexts import write_contexts
from condflex.power.readiness import check_study

with job(snakemake), TemporaryDirectory() as folder:
    system, train = snakemake.input.system, days(snakemake.params.train)
    variants = {
        name: (Path(folder, f"{name}.nc"), Recipe(**recipe))
        for name, recipe in snakemake.params.recipes.items()
    }
    for contexts, recipe in variants.values():
        write_contexts(system, recipe.context, recipe.forecast, train, contexts)
    check_study(
        system,
        variants,
        Operation(**snakemake.params.operation),
        Solver(**snakemake.params.solver),
        Scheduling(**snakemake.params.scheduling),
        train,
        pd.date_range(**snakemake.params.hours),
        snakemake.output.findings,
    )
