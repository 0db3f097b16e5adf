from condflex.workflow.job import job

from condflex.report.scenarios import write_scenarios

with job(snakemake):
    configs = snakemake.params.configs
    summaries = dict(zip(configs, snakemake.input.summaries, strict=True))
    write_scenarios(configs, summaries, snakemake.output.table)
