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
from condflex.operate.run import FinishedRun, Forecaster, History, utc_hour
from condflex.solve.kernels.warm import warm_up


def _next_hour(history: History, lead: int) -> pd.Timestamp:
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
    folder: Path, history_path: Path, variant: str | None, time: str | None, load: Sequence[str]
) -> dict[str, Any]:
    """The answer as plain values; what is unknown or unbounded is None."""
    run = FinishedRun(folder)
    variant, history, forecast = (
        run.variant(variant),
        run.history(history_path),
        run.config.forecast,
    )
    if load and forecast.uncertain_demand:
        raise CondflexError(f"--load: {folder} treats demand as uncertain and forecasts it.")
    hour = utc_hour(time) if time else _next_hour(history, forecast.lead_hours)
    forecaster = Forecaster(run, variant, history, pd.DatetimeIndex([hour]))
    context = forecaster.context(hour)
    injection = forecaster.injection(hour, _load(load, run.buses) if load else None)
    scheduler, model = forecaster.scheduler, forecaster.scheduler.model
    warm_up()
    with scheduler.engine() as engine:
        index = engine(context, injection)
    centre = np.maximum(model.forward(np.zeros((1, model.dimensions)), context)[0], 0.0)
    return {
        "time": f"{hour:{ISO_UTC}}",
        "variant": variant,
        "status": index.status,
        "delta": float(index.delta),
        "delta_upper": _number(index.delta_upper),
        "coverage": _number(model.coverage(index.delta)),
        "coverage_calibrated": _number(model.calibrated_coverage(index.delta) * (index.delta > 0)),
        "p_feasible": _number(scheduler.p_feasible(context, injection, index.x)),
        "limiting": scheduler.limiting(index),
        "setpoints": dict(zip(run.buses, index.x.tolist(), strict=True)),
        "forecast": scheduler.named(centre),
        "tolerance_mw": scheduler.limits.tolerance,
        "synthetic": run.synthetic,
    }


def as_text(answer: dict[str, Any]) -> str:
    def share(key: str) -> str:
        return "none for a cube" if answer[key] is None else f"{100 * answer[key]:.1f} %"

    promise = f"proven: no limit is exceeded by over {answer['tolerance_mw']:g} MW on this set"
    if answer["status"] == "infeasible":
        promise = "no set points serve even the forecast; these violate least"
    rows = {
        "hour": answer["time"],
        "variant": answer["variant"] + (" (trained on synthetic data)" * answer["synthetic"]),
        "status": answer["status"],
        "index": f"{answer['delta']:.4g} ({promise})",
        "coverage": f"{share('coverage')} (calibrated: {share('coverage_calibrated')})",
        "p_feasible": share("p_feasible"),
        "limiting": answer["limiting"],
        **{f"set point {bus}": f"{mw:.1f} MW" for bus, mw in answer["setpoints"].items()},
    }
    width = max(map(len, rows))
    return "\n".join(f"{label:<{width}}  {text}" for label, text in rows.items())
