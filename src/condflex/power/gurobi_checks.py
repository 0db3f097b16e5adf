"""Try Gurobi's licence once, before hundreds of solve jobs each find out for themselves."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.solver import Solver
from condflex.config.study import Operation
from condflex.data.system import read_system
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_text
from condflex.power.chunk import load_scheduler
from condflex.power.gurobi import lower_level
from condflex.solve.gurobi.program import Program
from condflex.solve.gurobi.session import Session

SAMPLE = 48  # hours whose lower-level problem is sized


def check_licence(path: Path) -> None:
    program = Program()
    program.binary()
    with Session() as session:
        session.admits(program)
    write_text("Gurobi gave a licence.\n", path)


def check_sizes(
    system_path: Path,
    variants: Mapping[str, tuple[Path, Path]],
    operation: Operation,
    solver: Solver,
    times: pd.DatetimeIndex,
    path: Path,
) -> None:
    """Offer the licence each variant's largest lower-level problem among hours spread over
    `times`, at the cap and with windows cut off. `variants` gives contexts and model files."""
    system, findings = read_system(system_path, times), []
    load = system["load_mw"].mean("time").to_numpy()
    with Session() as session:
        for name, (contexts_path, model_path) in variants.items():
            scheduler = load_scheduler(system, model_path, operation, solver)
            contexts = read_dataset(contexts_path, "contexts", times)["context"].to_numpy()
            contexts = contexts[np.isfinite(contexts).all(axis=1)].astype(float)
            x, level, programs = scheduler.grid.reach / 2, -scheduler.grid.reach.sum(), []
            for context in contexts[:: max(len(contexts) // SAMPLE, 1)]:
                lower = lower_level(session, scheduler, context, scheduler.injection(load))
                programs.append(lower.deepest(x, scheduler.limits.cap, level)[0])
            largest = max(programs, key=lambda program: len(program.variables))
            try:
                session.admits(largest)
            except CondflexError as error:
                raise CondflexError(f"Variant '{name}': {error}") from None
            findings.append(f"{name}: the licence takes {len(largest.variables)} variables\n")
    write_text("".join(findings), path)
