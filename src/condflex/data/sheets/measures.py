"""Units of measure, whether in a column's name or in a row of their own below the names."""

import re
from collections.abc import Mapping

import pandas as pd

from condflex.data.sheets.sheet import Sheet, key

IN_MW = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}  # by the first letter of kW, MWh and the like
AT_END_OF_NAME = re.compile(
    r" ?[\[(](?:in )?([kmgt]wh?|-|p\.?u\.?)[\])]$|(?:[_ ]in)?[_ ]([kmgt]wh?)$", re.I
)


def without_measure(name: str) -> str:
    """`north [MW]` and `north_mwh` both give `north`."""
    return AT_END_OF_NAME.sub("", name)


def in_mw(sheet: Sheet, values: pd.DataFrame, columns: Mapping[str, str]) -> list[str]:
    """Convert these columns of `values` to MW or MWh in place, and list those that are in MWh.

    `columns` maps each to what it is of, since `load_TW` of a bus TW is not in terawatts.
    """
    energies = []
    for column, item in columns.items():
        ends = [key(name).endswith(f"_{key(item)}") for name in (column, without_measure(column))]
        form = None if ends == [True, False] else AT_END_OF_NAME.search(column)
        measure = key(form[1] or form[2]) if form else ""
        if re.fullmatch("[kmgt]wh?", measure) and measure[0] != "m":
            values[column] *= IN_MW[measure[0]]
        if measure.endswith("wh"):
            energies.append(column)
    return energies
