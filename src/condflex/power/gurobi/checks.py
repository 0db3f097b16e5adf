"""Try Gurobi's licence once, before hundreds of solve jobs each find out for themselves."""

from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import read_system
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_text
from condflex.power.gurobi.formulation import GurobiParticipation
from condflex.power.response import Task
from condflex.power.scheduler import load_scheduler
from condflex.solve.gurobi.program import GurobiProgram
from condflex.solve.gurobi.session import GurobiSession

SAMPLE = 48  # hours whose lower-level problem is sized


def check_licence(path: Path) -> None:
    """Refuse a run for which Gurobi has no licence; else write a line to `path`."""
    program = GurobiProgram()
    program.binary()
    with GurobiSession() as session:
        session.admits(program)
    write_text("Gurobi gave a licence.\n", path)


def check_size(
    system_path: Path,
    contexts_path: Path,
    model_path: Path,
    operation: Operation,
    solver: Solver,
    times: pd.DatetimeIndex,
    path: Path,
) -> None:
    """Offer the licence the largest lower-level problem among hours spread over `times`.

    They are built at their largest: at the cap, with every window cut off.
    """
    system = read_system(system_path, times)
    uncertainty = load_scheduler(system, model_path, operation, solver).uncertainty
    law = GurobiParticipation(uncertainty, solver)
    hour = uncertainty.hour(system["load_mw"].mean("time").to_numpy())
    contexts = read_dataset(contexts_path, "contexts", times)["context"].to_numpy().astype(float)
    contexts = contexts[np.isfinite(contexts).all(axis=1)]
    sample = np.unique(np.linspace(0, len(contexts) - 1, min(SAMPLE, len(contexts)), dtype=int))
    cut_off, largest = hour.lowest + hour.reach / 2, GurobiProgram()
    with GurobiSession() as session:
        for context in contexts[sample]:
            lower = law.lower_level(session, Task(context, hour))
            program, _ = lower.deepest(cut_off, uncertainty.limits.cap, -hour.reach.sum())
            largest = max(largest, program, key=lambda each: len(each.variables))
        try:
            session.admits(largest)
        except CondflexError as error:
            raise CondflexError(f"Variant '{Path(model_path).stem}': {error}") from None
    write_text(f"The licence takes this model's {len(largest.variables)} variables.\n", path)
