# condflex: the conditional flexibility index. Settings: config/config.default.yaml.
#
# A source's rules make the system; then come train.smk, solve.smk and report.smk. Of the jobs that
# are ready, that of the highest `priority` starts first: checks (1000 and 50), so that a mistake
# shows early, and trainings (10) ahead of solve jobs (0), which are many and fill the cores.

from snakemake.utils import min_version

from condflex.workflow.code import fingerprint
from condflex.workflow.inputs import user_files
from condflex.workflow.invocation import Invocation
from condflex.workflow.networks import schedule_networks
from condflex.workflow.plan import any_of
from condflex.workflow.resources import WHOLE_GATE, memory, memory_by_grid, minutes

min_version("9.27")

# The settings come from config/config.yaml, --configfile and --config, or from a host workflow.
invocation = Invocation(workflow, config)
plan = invocation.plan


onstart:
    invocation.start()


wildcard_constraints:
    run=any_of(plan.every),
    variant=any_of(name for run in plan.every.values() for name in run.variants),
    chunk=r"\d+",


ENVIRONMENT = "../envs/environment.yaml"  # as seen from rules/
DOWNLOADS = []  # each source adds the files that it fetches


rule all:
    """The tables and the report of the main run and of each scenario."""
    input:
        expand(
            "results/{run}/{file}", run=plan.runs, file=["summary.csv", "run.json", "report.html"]
        ),
        expand("resources/{run}/checked.txt", run=plan.runs),
        schedule_networks(plan),


include: "rules/sources.smk"
include: "rules/smard.smk"
include: "rules/weather.smk"
include: "rules/train.smk"
include: "rules/gurobi.smk"
include: "rules/objectives.smk"
include: "rules/solve.smk"
include: "rules/report.smk"
include: "rules/experiments.smk"


rule download:
    """Fetch everything from the internet, for clusters whose nodes are offline."""
    input:
        DOWNLOADS,


invocation.after_rules()
