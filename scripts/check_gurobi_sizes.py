import pandas as pd

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.power.gurobi_checks import check_sizes
from condflex.workflow.job import job

with job(snakemake):
    files = zip(snakemake.input.contexts, snakemake.input.models, strict=True)
    check_sizes(
        snakemake.input.system,
        dict(zip(snakemake.params.variants, files, strict=True)),
        Operation(**snakemake.params.operation),
        Solver(**snakemake.params.solver),
        pd.date_range(**snakemake.params.hours),
        snakemake.output.findings,
    )
