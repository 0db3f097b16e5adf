from condflex.workflow.job import job

from condflex.power.gurobi.checks import check_licence

with job(snakemake):
    check_licence(snakemake.output.findings)
