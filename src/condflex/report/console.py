"""The summary as text, for the end of a run. The Snakefile imports this, so nothing heavy."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

NOTHING = "-"
WARNINGS = {
    "error": "failed numerically and count as not feasible",
    "limit": "reached a work limit, so a larger set may be safe",
}


def percent(share: float | str) -> str:
    """A share in per cent. Rounding never turns nearly all into all, or few into none."""
    value = 100 * float(share) if share != "" else math.nan
    if math.isnan(value):
        return NOTHING
    text = f"{value:.1f}"
    return text if value in (0, 100) else {"0.0": "<0.1", "100.0": ">99.9"}.get(text, text)


def interval(low: float | str, high: float | str) -> str:
    return NOTHING if percent(low) == NOTHING else f"{percent(low)} to {percent(high)}"


def _aligned(rows: Sequence[Sequence[str]], texts: int) -> list[str]:
    """The first `texts` columns go left, the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            f"  {cell:{'<' if i < texts else '>'}{width}}"
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]


def _figures(row: Mapping[str, str]) -> list[str]:
    return [
        row["variant"],
        percent(row["feasible_share"]),
        interval(row["feasible_share_low"], row["feasible_share_high"]),
        percent(row["mean_coverage"]),
        percent(row["inside_share"]),
    ]


def closing_lines(folder: str | Path) -> str:
    """A small table of a finished run's summary.csv, and the path of its report."""
    folder = Path(folder)
    with (folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    first = rows[0]
    data = "synthetic data" if first["data"] == "synthetic" else f"data source {first['data']}"
    head = ["variant", "feasible %", "95 % interval", "coverage %", "inside set %"]
    lines = [
        f"Run '{folder.name}', {data}, test hours compared: {int(first['hours']):,}",
        *_aligned([head, *map(_figures, rows)], texts=1),
        f"Perfect foresight could serve {percent(first['ceiling'])} % of these hours.",
    ]
    lines += [
        f"Note: in {row['variant']}, {row[f'status_{status}']} hour(s) {meaning}."
        for row in rows
        for status, meaning in WARNINGS.items()
        if int(row[f"status_{status}"])
    ]
    return "\n".join([*lines, f"Report: {(folder / 'report.html').resolve()}"])
