"""Tables of stated probabilities against what happened."""

from collections.abc import Mapping

from condflex.report.calibration import share_held
from condflex.report.console import percent
from condflex.report.results import Results
from condflex.report.tables.table import Table, by_column

LEVELS = (0.5, 0.9, 0.99)


def _of_summary(results: Results, title: str, heads: Mapping[str, str]) -> Table:
    """`heads` names columns of summary.csv, which a run of an earlier version may lack."""
    shares = results.summary.reindex(columns=list(heads))
    columns = {head: shares[name].map(percent) for name, head in heads.items()}
    return by_column(title, {"Variant": results.variants, **columns})


def calibration(results: Results) -> Table | None:
    if not results.has("p_feasible"):
        return None
    heads = {
        "feasible_share": "Feasible",
        "mean_p_feasible": "Mean p_feasible",
        "calibration_error_p_feasible": "Error of p_feasible",
        "mean_p_recalibrated": "Mean p_recalibrated",
        "calibration_error_p_recalibrated": "Error of p_recalibrated",
        "mean_p_proven": "Mean p_proven",
    }
    return _of_summary(results, "Will the schedule hold? In per cent; errors in points", heads)


def set_calibration(results: Results) -> Table:
    heads = {
        "inside_share": "Inside the set",
        "mean_coverage_calibrated": "Mean coverage_calibrated",
        "calibration_error_coverage_calibrated": "Its error",
    }
    title = "Will the hour fall in the set? In per cent; errors in points"
    return _of_summary(results, title, heads)


def levels(results: Results) -> Table:
    rows = []
    for name, model in results.models.items():
        sizes = model.about.held_out_sizes, results.of(name)["delta_realised"]
        rows.append([name, *(percent(share_held(*sizes, level)) for level in LEVELS)])
    head = ["Variant", *(f"{100 * level:g} % set" for level in LEVELS)]
    return Table("Per cent of the test hours that sets of a fixed calibrated size held", head, rows)
