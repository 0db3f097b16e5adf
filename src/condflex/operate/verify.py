"""Prove stored or given schedules again, trusting nothing but the models and the data."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from condflex.config.schedule import MAX_SIZE
from condflex.errors import CondflexError
from condflex.files import ISO_UTC
from condflex.operate.claims import Claim, Claims, read_claims, stored_claims
from condflex.operate.run import FinishedRun, Forecaster, utc_hour
from condflex.power.dispatch_table import ROUNDING
from condflex.power.hour import Hour
from condflex.power.proof import SetTester, Verdict
from condflex.power.response import Schedule, Task
from condflex.progress import progress
from condflex.solve.kernels.warm import warm_up
from condflex.solve.problem import FEASIBLE

SHOWN = 10  # failures, in the text
PRECISION = 0.01  # MW, of the search for a witness


def _beyond_a_unit(hour: Hour, schedule: Schedule) -> tuple[str, float]:
    """The unit or link that is asked for the most beyond what it can do, and by how many MW."""
    setpoints, up, down, _ = schedule
    beyond = np.max(
        [
            setpoints + up - hour.highest,
            hour.lowest - setpoints + down,
            up - hour.reach,
            down - hour.reach,
        ],
        axis=0,
    )
    names = [
        *(f"unit:{name}" for name in hour.grid.units),
        *(f"link:{name}" for name in hour.grid.links),
    ]
    return names[beyond.argmax()], float(beyond.max())


def _failure(forecaster: Forecaster, claim: Claim) -> dict[str, Any] | None:
    scheduler, uncertainty = forecaster.scheduler, forecaster.scheduler.uncertainty
    context, hour, schedule = (
        forecaster.context(claim.time),
        forecaster.hour(claim.time),
        claim.schedule,
    )
    tester = SetTester(uncertainty.shape(context), PRECISION, scheduler.solver.max_boxes)
    constraint, violation = _beyond_a_unit(hour, schedule)
    verdict, witness = Verdict.VIOLATED, tester.centre
    if violation <= 2 * ROUNDING:  # of a set point and of a reserve
        schedule = schedule._replace(
            setpoints=np.clip(schedule.setpoints, hour.lowest, hour.highest)
        )
        if scheduler.grid.operation.response == "reserves" and not claim.has_reserves:
            with scheduler.law.engine() as solve:
                schedule = solve(Task(context, hour, claim.delta, schedule)).schedule
        exposure, radius = scheduler.law.exposure(hour, schedule), uncertainty.radius(claim.delta)
        tolerance = max(uncertainty.limits.tolerance, FEASIBLE)
        if tester.prove(exposure, radius, tolerance) == Verdict.PROVEN:
            return None
        limit, violation, witness = tester.worst_case(exposure, radius)
        constraint = limit.name
        verdict = Verdict.VIOLATED if violation > tolerance else Verdict.UNDECIDED
    return {
        "time": f"{claim.time:{ISO_UTC}}",
        "variant": claim.variant,
        "place": claim.place,
        "verdict": verdict.name.lower(),
        "delta": claim.delta,
        "constraint": constraint,
        "violation_mw": violation,
        "witness": uncertainty.named(witness),
    }


def _with_sizes(run: FinishedRun, claims: list[Claim], delta: float | None) -> Iterator[Claim]:
    """The index is `delta`, or else the row's own, or else the run's for that hour."""
    lacking = delta is None and any(math.isnan(claim.delta) for claim in claims)
    stored = {(c.variant, c.time): c.delta for c in stored_claims(run).rows} if lacking else {}
    for claim in claims:
        size = stored.get((claim.variant, claim.time), claim.delta) if delta is None else delta
        if math.isnan(size):
            raise CondflexError(
                f"{claim.place}: the run has no index for {claim.time:{ISO_UTC}}. Add a column "
                "`delta`, or give --delta."
            )
        yield replace(claim, delta=size)


def _selected(claims: Claims, variant: str | None, hour: pd.Timestamp | None) -> Claims:
    rows, left_out = [], claims.left_out.copy()
    for claim in claims.rows:
        if variant not in (None, claim.variant):
            left_out["another variant than --variant"] += 1
        elif hour not in (None, claim.time):
            left_out["another hour than --time"] += 1
        else:
            rows.append(claim)
    return Claims(rows, left_out)


def _reasons(left_out: dict[str, int]) -> str:
    return ", ".join(f"{count} for {reason}" for reason, count in left_out.items())


def verify(
    run: FinishedRun,
    setpoints: Path | None,
    history_path: Path | None,
    variant: str | None,
    time: str | None,
    delta: float | None,
) -> dict[str, Any]:
    """The answer of `condflex verify` as plain values; docs/operation.md explains its options."""
    if delta is not None and not 0 <= delta <= MAX_SIZE:
        raise CondflexError(f"--delta: {delta} is not an index from 0 to {MAX_SIZE:g}.")
    default, hour = run.variant(variant), utc_hour(time) if time else None
    if setpoints:
        found = read_claims(run, setpoints, run.reading, default, delta is None)
    else:
        found = stored_claims(run)
    claims, left_out = _selected(found, variant, hour)
    if not claims:
        why = f" Rows left out: {_reasons(left_out)}." if left_out else ""
        raise CondflexError(f"{setpoints or run.folder}: no set points with a promise match.{why}")
    borrowed = sum(math.isnan(claim.delta) for claim in claims) if delta is None else 0
    claims, history = list(_with_sizes(run, claims, delta)), run.history(history_path)
    times = pd.DatetimeIndex([claim.time for claim in claims])
    variants = dict.fromkeys(claim.variant for claim in claims)
    forecasters = {name: Forecaster(run, name, history, times) for name in variants}
    warm_up()
    results = (_failure(forecasters[c.variant], c) for c in progress(claims, "verify"))
    failures = [failure for failure in results if failure]
    return {
        "checked": len(claims),
        "proven": len(claims) - len(failures),
        "left_out": dict(left_out),
        "delta_from_run": borrowed,
        "tolerance_mw": run.config.solver.tolerance_mw,
        "synthetic": run.synthetic,
        "failures": failures,
    }


def as_text(answer: dict[str, Any]) -> str:
    lines, failures = [], answer["failures"]
    for failure in failures[:SHOWN]:
        witness = ", ".join(f"{name}={value:.6g}" for name, value in _shown(failure["witness"]))
        lines += [
            f"{failure['verdict'].upper()}: {failure['variant']} at {failure['time']}, index "
            f"{failure['delta']:.4g} ({failure['place']})",
            f"  witness {witness}: {failure['constraint']} by {failure['violation_mw']:.1f} MW",
        ]
    if len(failures) > SHOWN:
        lines.append(f"... and {len(failures) - SHOWN} more; --json lists them all.")
    if left_out := answer["left_out"]:
        lines.append(f"Left out {sum(left_out.values())} row(s): {_reasons(left_out)}.")
    if borrowed := answer["delta_from_run"]:
        lines.append(f"The table has no `delta`, so {borrowed} row(s) got the run's index.")
    lines.append(
        f"{answer['proven']} of {answer['checked']} schedules proven to exceed no limit by over "
        f"{answer['tolerance_mw']:g} MW on their sets{' (synthetic data)' * answer['synthetic']}."
    )
    return "\n".join(lines)


def _shown(witness: dict[str, float]) -> list[tuple[str, float]]:
    """On a large grid, most buses have no wind or solar, and their zeros are left out."""
    return [pair for pair in witness.items() if pair[1] or len(witness) <= SHOWN]
