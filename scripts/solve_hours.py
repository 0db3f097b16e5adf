from condflex.workflow.job import job

import pandas as pd

from condflex.config.schedule import Scheduling
from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.power.chunk import write_chunk

with job(snakemake):
    write_chunk(
        snakemake.input.system,
        snakemake.input.contexts,
        snakemake.input.model,
        Operation(**snakemake.params.operation),
        Solver(**snakemake.params.solver),
        Scheduling(**snakemake.params.scheduling),
        pd.date_range(**snakemake.params.hours),
        snakemake.output.chunk,
        snakemake.input.get("sizes"),
        snakemake.input.get("given"),
    )
