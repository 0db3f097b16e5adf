"""The files that a run's record and report are made from."""

from condflex.workflow.plan import Plan


def run_files(plan: Plan, run: str) -> dict[str, list[str]]:
    """The results that run.json lists, and the contexts that they came from."""
    variants = plan[run].run.variants
    names = ["schedules.csv", "schedules.nc", "summary.csv", "feasibility_by_hour.csv"]
    names += ["scenarios.csv"] if plan[run].scenarios else []
    names += ["reliability.csv"] if plan[run].schedule.reliabilities else []
    names += [f"models/{variant}.onnx" for variant in variants]
    return {
        "results": [f"results/{run}/{name}" for name in names],
        "contexts": [plan.contexts(run, variant) for variant in variants],
    }
