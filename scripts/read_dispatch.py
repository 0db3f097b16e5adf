from pathlib import Path

from condflex.workflow.job import job

import pandas as pd

from condflex.config.study import Operation
from condflex.config.tables import Reading
from condflex.power.given_input import write_dispatch

with job(snakemake):
    table = snakemake.params.table
    write_dispatch(
        snakemake.input.system,
        table and Path(table).expanduser(),
        Reading(**snakemake.params.reading),
        Operation(**snakemake.params.operation),
        pd.date_range(**snakemake.params.hours),
        snakemake.output.dispatch,
    )
