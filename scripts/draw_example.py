from pathlib import Path

from condflex.workflow.job import job

from condflex.experiments.design import Fit
from condflex.experiments.illustrations import write_illustration

with job(snakemake):
    write_illustration(
        snakemake.wildcards.experiment,
        {Fit.named(path.stem): path for path in map(Path, snakemake.input.flows)},
        snakemake.params.solver,
        snakemake.output.table,
        snakemake.output.figure,
    )
