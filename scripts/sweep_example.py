from pathlib import Path

from condflex.workflow.job import job

from condflex.experiments.design import Fit
from condflex.experiments.sweeps import write_sweep

with job(snakemake):
    write_sweep(
        snakemake.wildcards.experiment,
        {Fit.named(path.stem): path for path in map(Path, snakemake.input.flows)},
        snakemake.params.solver,
        snakemake.output.table,
        snakemake.output.figure,
    )
