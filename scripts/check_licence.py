from condflex.power.gurobi.checks import check_licence
from condflex.workflow.job import job

with job(snakemake):
    check_licence(snakemake.output.findings)
