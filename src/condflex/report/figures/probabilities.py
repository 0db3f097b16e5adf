"""How far the stated probabilities held."""

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from condflex.report import calibration
from condflex.report.results import Results
from condflex.report.style import INK, legend, looks, panels

# Each column of probabilities in schedules.csv, and the column that says whether it came true.
EVENTS = {
    "p_feasible": "feasible",
    "p_recalibrated": "feasible",
    "p_proven": "feasible",
    "coverage_calibrated": "inside",
}
EVENT_LABELS = {"feasible": "Feasible hours (%)", "inside": "Inside the set (%)"}


def reliability(results: Results) -> Figure | None:
    """A reliability diagram for each probability that the run states."""
    stated = [column for column in EVENTS if results.has(column)]
    if results.config.schedule.objective == "cost":  # all sets have one size, and so one coverage
        stated = [column for column in stated if EVENTS[column] == "feasible"]
    if not stated:
        return None
    figure, axes = panels(
        len(stated), 3 if len(stated) == 3 else 2, 3.2 if len(stated) < 3 else 2.6
    )
    entries: dict[str, Artist] = {}
    for panel, column in zip(axes, stated, strict=True):
        event, lowest = EVENTS[column], 95.0
        (diagonal,) = panel.plot([0, 100], [0, 100], "--", color=INK, lw=0.8)
        for name, style in looks(results.variants).items():
            own = results.of(name)
            bins = calibration.reliability(own[column], own[event])
            if not bins.empty:
                points = 100 * bins[["predicted", "realised"]].to_numpy()
                (entries[name],) = panel.plot(*points.T, **style, lw=1.2)
                lowest = min(lowest, points.min())
        # Schedules that nearly always hold would crowd into the corner of the whole square.
        ends = lowest - 0.03 * (100 - lowest), 100 + 0.03 * (100 - lowest)
        panel.set(title=column, xlabel="Stated (%)", ylabel=EVENT_LABELS[event])
        panel.set(xlim=ends, ylim=ends)
    ordered = [(name, entries[name]) for name in results.variants if name in entries]
    legend(figure, [*ordered, ("perfect calibration", diagonal)])
    return figure
