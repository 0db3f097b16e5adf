"""Set points for one coming hour."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from condflex.arrays import Floats
from condflex.data.tables import BusNames
from condflex.errors import CondflexError
from condflex.files import ISO_UTC
from condflex.operate.run import FinishedRun, Forecaster, RunHistory, utc_hour
from condflex.power.columns import Status
from condflex.power.outcome import describe
from condflex.power.response import Task
from condflex.solve.kernels.warm import warm_up

MAX_LOAD_MW = 5e6  # at one bus; more than the whole world's
REPORTED = (
    *("delta", "delta_upper", "p_feasible", "p_proven", "unmet_mw", "cost", "cost_deterministic"),
    *("curtailed_mw", "reserve_up_mw", "reserve_down_mw"),
)


def _next_hour(history: RunHistory, lead: int) -> pd.Timestamp:
    """Counted from the newest hour with any output, so that a gap there is met, not passed over."""
    system = history.system
    measured = np.isfinite(system["cf"].to_numpy()[:, system["renewable_mw"].to_numpy() > 0])
    if not measured.any():
        raise CondflexError(f"{history.path}: there are no capacity factors.")
    return system.indexes["time"][measured.any(axis=1)][-1] + pd.Timedelta(hours=lead)


def _load(pairs: Sequence[str], buses: list[str]) -> Floats:
    finder, given = BusNames(buses, "the run"), {}
    for pair in pairs:
        name, _, number = pair.rpartition("=")
        megawatts = pd.to_numeric(number, errors="coerce")
        if not name or not math.isfinite(megawatts):
            raise CondflexError(f"--load: '{pair}' is not BUS=MW, such as {buses[0]}=21500.")
        if abs(megawatts) > MAX_LOAD_MW:
            raise CondflexError(f"--load: '{pair}' is beyond {MAX_LOAD_MW:,.0f} MW. Is it in kW?")
        if (bus := finder.find(name)) is None:
            raise CondflexError(f"--load: {finder.unknown(name)}")
        if bus in given:
            raise CondflexError(f"--load: bus '{bus}' is given twice.")
        given[bus] = float(megawatts)
    if missing := [bus for bus in buses if bus not in given]:
        raise CondflexError(f"--load: no value for {', '.join(missing)}.")
    return np.array([given[bus] for bus in buses])


def _number(value: Floats | float) -> float | None:
    return float(value) if np.isfinite(value) else None


def schedule(
    run: FinishedRun, history_path: Path, variant: str | None, time: str | None, load: Sequence[str]
) -> dict[str, Any]:
    """The answer as plain values; what is unknown or unbounded is None."""
    variant, history, forecast = (
        run.variant(variant),
        run.history(history_path),
        run.config.forecast,
    )
    if run.config.schedule.objective == "given":
        raise CondflexError(
            f"{run.folder} measures a given dispatch and chooses none. To prove one for a coming "
            "hour, use `condflex verify --setpoints`."
        )
    if load and forecast.uncertain_demand:
        raise CondflexError(f"--load: {run.folder} treats demand as uncertain and forecasts it.")
    hour = utc_hour(time) if time else _next_hour(history, forecast.lead_hours)
    forecaster = Forecaster(run, variant, history, pd.DatetimeIndex([hour]))
    context, known = forecaster.context(hour), _load(load, run.buses) if load else None
    task = Task(context, forecaster.hour(hour, known), run.size(variant))
    scheduler, model, grid = forecaster.scheduler, forecaster.scheduler.model, run.grid
    warm_up()
    with scheduler.law.engine() as solve:
        solution = solve(task)
    row, delta = describe(scheduler, task, solution), solution.delta
    centre = np.maximum(scheduler.uncertainty.centre(context), 0.0)

    def by(names: list[str], column: str) -> dict[str, float]:
        return dict(zip(names, row[column].tolist(), strict=True))

    return {
        "time": f"{hour:{ISO_UTC}}",
        "variant": variant,
        "status": row["status"],
        **{name: _number(row[name]) for name in REPORTED},
        "coverage": _number(model.coverage(delta)),
        "coverage_calibrated": _number(model.calibrated_coverage(delta) * (delta > 0)),
        "limiting": row["limiting"],
        "setpoints": by(grid.buses, "setpoint"),
        "unit_setpoints": by(grid.units, "unit_setpoint"),
        "reserve_up": by(grid.units, "reserve_up"),
        "reserve_down": by(grid.units, "reserve_down"),
        "link_flows": by(grid.links, "link_flow"),
        "feed_in": by(grid.buses, "feed_in_share"),
        "forecast": scheduler.uncertainty.named(centre),
        "response": grid.operation.response,
        "tolerance_mw": scheduler.uncertainty.limits.tolerance,
        "synthetic": run.synthetic,
    }


def _decisions(answer: dict[str, Any]) -> dict[str, str]:
    """A line for each unit, link and curtailed bus."""
    rows = {}
    for unit, mw in answer["unit_setpoints"].items():
        reserves = f" (+{answer['reserve_up'][unit]:.1f}, -{answer['reserve_down'][unit]:.1f})"
        rows[f"set point {unit}"] = f"{mw:.1f} MW" + reserves * (answer["response"] == "reserves")
    rows |= {f"flow {link}": f"{mw:.1f} MW" for link, mw in answer["link_flows"].items()}
    curtailed = {bus: share for bus, share in answer["feed_in"].items() if share < 1}
    return rows | {f"feed in {bus}": f"{100 * share:.1f} %" for bus, share in curtailed.items()}


def as_text(answer: dict[str, Any]) -> str:
    def share(key: str) -> str:
        return "none for a cube" if answer[key] is None else f"{100 * answer[key]:.1f} %"

    promise = f"proven: no limit is exceeded by over {answer['tolerance_mw']:g} MW on this set"
    if answer["unmet_mw"] or answer["status"] == Status.INFEASIBLE:
        promise = f"no safe schedule; this one violates least, by {answer['unmet_mw']:.1f} MW"
    rows = {
        "hour": answer["time"],
        "variant": answer["variant"] + (" (trained on synthetic data)" * answer["synthetic"]),
        "status": answer["status"],
        "index": f"{answer['delta']:.4g} ({promise})",
        "coverage": f"{share('coverage')} (calibrated: {share('coverage_calibrated')})",
        "p_feasible": share("p_feasible"),
    }
    if answer["p_proven"] is not None:
        rows["p_proven"] = share("p_proven")
    if answer["cost"] is not None:
        alone = answer["cost_deterministic"]
        beside = "" if alone is None else f" (for the forecast alone: {alone:,.0f})"
        rows["cost"] = f"{answer['cost']:,.0f}{beside}"
    rows |= {"limiting": answer["limiting"] or "nothing", **_decisions(answer)}
    width = max(map(len, rows))
    return "\n".join(f"{label:<{width}}  {text}" for label, text in rows.items())
