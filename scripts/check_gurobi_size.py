from condflex.workflow.job import job

import pandas as pd

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.power.gurobi.checks import check_size

with job(snakemake):
    check_size(
        snakemake.input.system,
        snakemake.input.contexts,
        snakemake.input.model,
        Operation(**snakemake.params.operation),
        Solver(**snakemake.params.solver),
        pd.date_range(**snakemake.params.hours),
        snakemake.output.findings,
    )
