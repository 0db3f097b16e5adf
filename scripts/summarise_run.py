from pathlib import Path

from condflex.workflow.job import job

import pandas as pd

from condflex.report.schedules import write_schedules
from condflex.report.summary import write_summaries

with job(snakemake):
    paths = [Path(path) for path in snakemake.input.chunks]
    write_schedules(
        {name: [p for p in paths if p.parent.name == name] for name in snakemake.params.variants},
        pd.date_range(**snakemake.params.hours),
        snakemake.output.netcdf,
        snakemake.output.csv,
        snakemake.params.lead_hours,
    )
    write_summaries(snakemake.output.netcdf, snakemake.output.summary, snakemake.output.by_hour)
