"""Prove stored or given set points again, trusting nothing but the models and the data."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from condflex.config.tables import Reading
from condflex.errors import CondflexError
from condflex.files import ISO_UTC
from condflex.operate.claims import Claim, read_claims
from condflex.operate.run import FinishedRun, Forecaster, utc_hour
from condflex.progress import progress
from condflex.solve.adversary import adversary_for
from condflex.solve.kernels.warm import warm_up

SHOWN = 10


def _failure(forecaster: Forecaster, claim: Claim) -> dict[str, Any] | None:
    scheduler = forecaster.scheduler
    shape, tolerance = scheduler.shape(forecaster.context(claim.time)), scheduler.limits.tolerance
    g = scheduler.grid.constraints(claim.x, forecaster.injection(claim.time))
    radius = math.sqrt(claim.delta) if shape.ball else claim.delta
    adversary = adversary_for(shape, gain=0.01)
    if adversary.prove(g, radius, tolerance, tolerance, scheduler.solver.max_boxes).holds:
        return None
    values, points = adversary.worst(g, radius)
    row = int(values.argmax())
    return {
        "time": f"{claim.time:{ISO_UTC}}",
        "variant": claim.variant,
        "place": claim.place,
        "verdict": "violated" if values[row] > tolerance else "undecided",
        "delta": claim.delta,
        "constraint": scheduler.grid.constraint_name(row),
        "violation_mw": float(values[row]),
        "witness": scheduler.named(points[row]),
    }


def _stored(run: FinishedRun) -> list[Claim]:
    return read_claims(run, run.folder / "schedules.csv", Reading(decimal="."), run.variant(None))


def _with_sizes(run: FinishedRun, claims: list[Claim], delta: float | None) -> Iterator[Claim]:
    """The index is `delta`, or else the row's own, or else the run's for that hour."""
    lacking = delta is None and any(math.isnan(claim.delta) for claim in claims)
    stored = {(c.variant, c.time): c.delta for c in _stored(run)} if lacking else {}
    for claim in claims:
        size = stored.get((claim.variant, claim.time), claim.delta) if delta is None else delta
        if math.isnan(size):
            raise CondflexError(
                f"{claim.place}: the run has no index for {claim.time:{ISO_UTC}}. Add a column "
                "`delta`, or give --delta."
            )
        yield replace(claim, delta=size)


def verify(
    folder: Path,
    setpoints: Path | None,
    history_path: Path | None,
    variant: str | None,
    time: str | None,
    delta: float | None,
) -> dict[str, Any]:
    if delta is not None and not 0 <= delta < math.inf:
        raise CondflexError(f"--delta: {delta} is not an index of 0 or more.")
    run = FinishedRun(folder)
    default, hour = run.variant(variant), utc_hour(time) if time else None
    reading = run.config.data.tables.reading
    claims = read_claims(run, setpoints, reading, default) if setpoints else _stored(run)
    claims = [c for c in claims if variant in (None, c.variant) and hour in (None, c.time)]
    if not claims:
        raise CondflexError(f"{setpoints or folder}: no set points with a promise match.")
    claims, history = list(_with_sizes(run, claims, delta)), run.history(history_path)
    times = pd.DatetimeIndex([claim.time for claim in claims])
    variants = dict.fromkeys(claim.variant for claim in claims)
    forecasters = {name: Forecaster(run, name, history, times) for name in variants}
    warm_up()
    found = (_failure(forecasters[c.variant], c) for c in progress(claims, "verify"))
    failures = [failure for failure in found if failure]
    return {
        "checked": len(claims),
        "proven": len(claims) - len(failures),
        "tolerance_mw": run.config.solver.tolerance_mw,
        "synthetic": run.synthetic,
        "failures": failures,
    }


def as_text(answer: dict[str, Any]) -> str:
    lines, failures = [], answer["failures"]
    for failure in failures[:SHOWN]:
        witness = ", ".join(f"{name}={value:.6g}" for name, value in failure["witness"].items())
        lines += [
            f"{failure['verdict'].upper()}: {failure['variant']} at {failure['time']}, index "
            f"{failure['delta']:.4g} ({failure['place']})",
            f"  witness {witness}: {failure['constraint']} by {failure['violation_mw']:.1f} MW",
        ]
    if len(failures) > SHOWN:
        lines.append(f"... and {len(failures) - SHOWN} more; --json lists them all.")
    lines.append(
        f"{answer['proven']} of {answer['checked']} schedules proven to exceed no limit by over "
        f"{answer['tolerance_mw']:g} MW on their sets{' (synthetic data)' * answer['synthetic']}."
    )
    return "\n".join(lines)
