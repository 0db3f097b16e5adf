"""The further inputs that `schedule.objective` gives the rules."""

from condflex.workflow.inputs import user_files
from condflex.workflow.plan import Plan


def objective_inputs(plan: Plan, run: str, variant: str) -> dict[str, str]:
    """For a solve job: the sizes for the asked reliabilities, or the user's dispatch."""
    scheduling = plan[run].schedule
    if scheduling.reliabilities:
        return {"sizes": f"resources/{run}/sizes/{variant}.nc"}
    return {"given": f"resources/{run}/dispatch.nc"} if scheduling.objective == "given" else {}


def dispatch_table(plan: Plan, run: str) -> list[str]:
    """The user's table, if there is one."""
    path = plan[run].schedule.setpoints
    return user_files([path] if path else [])
