"""Refuse a study that cannot finish, before any time goes into training."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from condflex.config.models import Recipe
from condflex.config.study import Days, Operation
from condflex.data.system import read_system
from condflex.errors import CondflexError
from condflex.files import read_dataset, write_text
from condflex.flow.samples import split_samples
from condflex.power.grid import Grid

logger = logging.getLogger(__name__)


def check_study(
    system_path: Path,
    variants: Mapping[str, tuple[Path, Recipe]],
    operation: Operation,
    train: Days,
    times: pd.DatetimeIndex,
    max_flow_dimensions: int,
    path: Path,
) -> None:
    """`variants` gives each one's contexts file. Writes what was found to `path`."""
    system = read_system(system_path, times)
    Grid.of(system, operation)
    usable = np.isfinite(system["load_mw"].to_numpy()).all(axis=1)
    findings = []
    for name, (contexts_path, recipe) in variants.items():
        contexts = read_dataset(contexts_path, "contexts")
        fitting, validation, _ = split_samples(contexts, train, recipe.training)
        findings.append(f"{name}: {len(fitting.y)} hours to fit, {len(validation.y)} held out")
        tested = contexts.reindex(time=times)
        usable &= np.isfinite(np.hstack([tested["context"], tested["target"]])).all(axis=1)
        if not usable.any():
            known = contexts.indexes["time"]
            raise CondflexError(
                f"period.test ({times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}) has no hour with all "
                f"that variant '{name}' needs. The data run from {known[0]:%Y-%m-%d} to "
                f"{known[-1]:%Y-%m-%d}."
            )
        if recipe.set == "flow" and (count := fitting.y.shape[1]) > max_flow_dimensions:
            logger.warning(
                "Variant '%s' is a flow in %d dimensions. Proofs are not practical past %d, so "
                "it gets little work per hour, and many hours will end as `limit` with a small "
                "set. Use the `ellipsoid` variant instead.",
                *(name, count, max_flow_dimensions),
            )
    findings.append(f"{usable.sum()} of {len(times)} test hours have every input")
    if not usable.all():
        logger.warning("%s; the others will be `skipped`.", findings[-1])
    write_text("\n".join(findings) + "\n", path)
