from condflex.workflow.job import job

from condflex.experiments.design import Fit
from condflex.experiments.examples import write_flow

with job(snakemake):
    write_flow(Fit.named(snakemake.wildcards.fit), snakemake.output.flow)
