# condflex: the conditional flexibility index. Settings: config/config.default.yaml.

from pathlib import Path

from snakemake.utils import min_version

from condflex.workflow.code import contents, fingerprint
from condflex.workflow.plan import any_of
from condflex.workflow.resources import WHOLE_GATE, memory, minutes
from condflex.workflow.session import Session

min_version("9.27")

session = Session(workflow)  # reads config/config.yaml, --configfile and --config
plan = session.plan


onstart:
    session.start()


onsuccess:
    session.succeed()


wildcard_constraints:
    run=any_of(plan.every),
    variant=any_of(name for run in plan.every.values() for name in run.variants),
    chunk=r"\d+",


DOWNLOADS = []  # each source adds the files that it fetches


include: "rules/tables.smk"
include: "rules/smard.smk"
include: "rules/weather.smk"
include: "rules/train.smk"
include: "rules/gurobi.smk"
include: "rules/solve.smk"
include: "rules/report.smk"
include: "rules/experiments.smk"


for step in workflow.rules:  # one environment serves them all
    step.conda_env = str(Path(workflow.basedir, "envs", "environment.yaml"))


rule all:
    default_target: True
    input:
        RESULTS,
        expand("resources/{run}/checked.txt", run=plan.runs),


rule download:
    """Fetch everything from the internet, for clusters whose nodes are offline."""
    input:
        DOWNLOADS,
