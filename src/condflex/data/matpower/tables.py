"""What is gathered while a case is read."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass
class Case:
    """`buses`, `lines`, `units` and `links` are as `make_system` takes them.

    `buses` also has the case's `demand_mw`, and `constant_mw`, which is drawn whatever the demand.
    """

    buses: pd.DataFrame = field(default_factory=pd.DataFrame)
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: pd.DataFrame = field(default_factory=pd.DataFrame)
    links: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    ignored_mw: dict[str, float] = field(default_factory=dict)

    def count(self, which: pd.Series, words: str) -> None:
        """Note how many rows something applies to, if any."""
        if which.any():
            self.notes.append(f"{words}: {int(which.sum()):,}.")

    def ignore(self, what: str, mw: pd.Series) -> None:
        """Account for capacity or load that the system will not have."""
        if mw.any():
            self.ignored_mw[what] = float(mw.sum())


def named(table: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    """Index a table by name, and keep each row's position in its matrix for messages."""
    return table.assign(row=table.index).set_axis(pd.Index(names[table.index], dtype=object))
