"""The summary as text, for the end of a run. The Snakefile imports this, so nothing heavy."""

import csv
import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

Row = Mapping[str, str]  # of a csv file
Columns = Mapping[str, tuple[str, Callable[[str], str]]]  # by heading: which, and how it is written

NOTHING = "-"
HELD_BACK = ("reserve_up", "reserve_down", "curtailed")
WARNINGS = {  # by status; each goes on from "so many hours"
    "error": "failed numerically and count as not feasible",
    "limit": "ended at a limit of the search, so a better schedule may exist",
}


def percent(share: float | str) -> str:
    """A share in per cent. Rounding never turns nearly all into all, or few into none."""
    value = 100 * float(share) if share != "" else math.nan
    if math.isnan(value):
        return NOTHING
    text = f"{value:z.1f}"
    return text if value in (0, 100) else {"0.0": "<0.1", "100.0": ">99.9"}.get(text, text)


def interval(low: float | str, high: float | str) -> str:
    """Two shares as a range in per cent."""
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


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _whole(number: str) -> str:
    return f"{float(number):z,.0f}" if number else NOTHING


def _table(rows: Sequence[Row], before: Columns, after: Columns) -> list[str]:
    """Each variant's feasible share between other columns."""
    cells = {"variant": [row["variant"] for row in rows]}
    for head, (name, written) in {
        **before,
        "feasible %": ("feasible_share", percent),
        **after,
    }.items():
        cells[head] = [written(row[name]) for row in rows]
        if name == "feasible_share":
            cells["95 % interval"] = [
                interval(row[f"{name}_low"], row[f"{name}_high"]) for row in rows
            ]
    return _aligned([list(cells), *zip(*cells.values(), strict=True)], texts=1)


def _tables(folder: Path, rows: Sequence[Row]) -> list[str]:
    """A run that asked for reliabilities shows those. Any other shows its sets."""
    costs = {"cost per hour": ("mean_cost", _whole), "premium %": ("cost_premium", percent)}
    costs = {head: pair for head, pair in costs.items() if any(row.get(pair[0]) for row in rows)}
    record = folder / "run.json"
    listed = json.loads(record.read_bytes())["files"] if record.is_file() else {}
    if "reliability.csv" not in listed:
        sets = {"coverage %": ("mean_coverage", percent), "inside set %": ("inside_share", percent)}
        return _table(rows, {}, sets | costs)
    asked = {"asked %": ("reliability", lambda level: f"{100 * float(level):.6g}")}
    lines = _table(_rows(folder / "reliability.csv"), asked, costs)
    for row in rows:
        up, down, curtailed = (_whole(row[f"mean_{name}_mw"]) for name in HELD_BACK)
        lines.append(
            f"On average {row['variant']} holds reserves of {up} MW up and {down} MW down, and "
            f"curtails {curtailed} MW."
        )
    return [*lines, "The premium is the cost above the cheapest dispatch for the forecast alone."]


def closing_lines(folder: str | Path) -> str:
    """A small table of the finished run in `folder`, and the path of its report."""
    folder = Path(folder)
    rows = _rows(folder / "summary.csv")
    first = rows[0]
    data = "synthetic data" if first["data"] == "synthetic" else f"data source {first['data']}"
    lines = [
        f"Run '{folder.name}', {data}, test hours compared: {int(first['hours']):,}",
        *_tables(folder, rows),
        f"Perfect foresight could serve {percent(first['ceiling'])} % of these hours.",
    ]
    lines += [
        f"Note: in {row['variant']}, {row[f'status_{status}']} hour(s) {meaning}."
        for row in rows
        for status, meaning in WARNINGS.items()
        if int(row[f"status_{status}"])
    ]
    return "\n".join([*lines, f"Report: {(folder / 'report.html').resolve()}"])
