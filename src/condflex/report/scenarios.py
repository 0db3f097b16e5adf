"""`scenarios.csv`: the summaries of a run and its scenarios, with the settings that differ."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from condflex.files import write_table
from condflex.report.summary import read_summary

MAIN = "(main)"  # no scenario can have this name
# These settings differ between the runs too, but the table's rows already show how.
SHOWN_BY_ROWS = {("run", "name"), ("run", "variants"), ("scenarios",)}


def differences(
    values: Mapping[str, Any], place: tuple[str, ...] = ()
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Given each run's config: every dotted key whose value differs, with each run's value."""
    if place in SHOWN_BY_ROWS:
        return
    if not all(isinstance(value, Mapping) for value in values.values()):
        first, *others = values.values()
        if any(value != first for value in others):
            yield ".".join(place), values
        return
    for key in dict.fromkeys(key for value in values.values() for key in value):
        inner = {run: value.get(key) for run, value in values.items()}
        if place == ("variants",):  # a further entry in the catalogue changes no other variant
            inner = {run: entry for run, entry in inner.items() if entry is not None}
        yield from differences(inner, (*place, key))


def _cell(value: Any) -> str:
    """As in YAML. Text that a spreadsheet would take for a formula keeps its quotes."""
    if isinstance(value, str) and not value.lstrip().startswith(("=", "+", "-", "@")):
        return value
    return json.dumps(value, ensure_ascii=False)


def compare(
    configs: Mapping[str, Mapping[str, Any]], summaries: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """A row per run and variant, from each run's settings and summary. The main run comes first."""
    main, settings, parts = next(iter(configs)), dict(differences(configs)), []
    for run in configs:
        summary = summaries[run]
        labels = {
            "scenario": MAIN if run == main else run.removeprefix(f"{main}-"),
            "run": run,
            "variant": summary["variant"],
            **{key: _cell(values.get(run)) for key, values in settings.items()},
        }
        parts.append(pd.concat([pd.DataFrame(labels), summary.drop(columns="variant")], axis=1))
    return pd.concat(parts, ignore_index=True)


def write_scenarios(
    configs: Mapping[str, Mapping[str, Any]], summary_paths: Mapping[str, Path], path: Path
) -> None:
    """Write `compare` of the runs' summary.csv files to `path`."""
    summaries = {run: read_summary(summary) for run, summary in summary_paths.items()}
    write_table(compare(configs, summaries), path)


def read_scenarios(path: str | Path) -> pd.DataFrame:
    """The table of `write_scenarios`, with every cell as text."""
    return pd.read_csv(path, dtype=str, keep_default_na=False)
