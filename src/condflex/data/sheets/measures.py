"""Units of measure, whether in a column's name, in a row below the names or in a column `unit`."""

import re
from collections.abc import Mapping

import pandas as pd

from condflex.data.sheets.sheet import Sheet, key

IN_MW = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}  # by the first letter of kW, MWh and the like
AT_END_OF_NAME = re.compile(
    r" ?[\[(](?:in )?([kmgt]wh?|-|p\.?u\.?)[\])]$|(?:[_ ]in)?[_ ]([kmgt]wh?)$", re.I
)
# Power or energy itself, as in `Power (MW)`, `GWh/h` or `MWh/15 min`; not `EUR/MWh` or `kW/m2`.
POWER = re.compile(r"(?<![/\w])(?<!per )([kmgt]w)(h?)(?:_?el?)?\b(/h\b)?(?!/[^\dq])", re.I)
SHARE = re.compile(r"%|\bper ?cent\b|\bp\.? ?u\b", re.I)
UNIT_COLUMN = "units?|einheit|uom|(value_|measurement_)units?|unit_of_measure"


def without_measure(name: str) -> str:
    """`north [MW]` and `north_mwh` both give `north`."""
    return AT_END_OF_NAME.sub("", name)


def power_measure(text: str) -> str:
    """The unit of power or energy that a text names, such as `kw` or `mwh`, or else nothing."""
    form = POWER.search(text)
    return (form[1] + ("" if form[3] else form[2])).lower() if form else ""


def _check_agreement(sheet: Sheet, column: str, named: str, in_row: str) -> None:
    if named and in_row and named[0] != in_row[0]:
        cause = f"the row of units says '{sheet.measures[column]}', but the name does not."
        raise sheet.error(None, column, f"{cause} Mend one of them.")


def factor_of_units_row(sheet: Sheet, column: str) -> float:
    """What turns a column's numbers into MW, MWh or a share, if a row of units asks for it."""
    stated = sheet.measures.get(column, "")
    measure = power_measure(stated)
    if measure and {"mw", "mwh"} & set(key(column).split("_")):
        _check_agreement(sheet, column, "mw", measure)
    factor = IN_MW[measure[0]] if measure else 0.01 if stated.strip("[]() ") == "%" else 1.0
    if factor != 1:
        sheet.note(f"column '{column}' is in '{stated}', and so is multiplied by {factor:g}.")
    return factor


def _of_unit_column(sheet: Sheet) -> str:
    """The unit that a time series repeats in each row."""
    for column in sheet.matching(UNIT_COLUMN):
        measures = pd.Series(sheet.cells(column).to_pylist()).map(power_measure).to_numpy()
        if any(measures):
            cause = "{} is not the unit of the first row. Convert all rows to one."
            sheet.refuse(measures != measures[0], column, cause)
            return str(measures[0])
    return ""


def in_mw(sheet: Sheet, values: pd.DataFrame, columns: Mapping[str, str]) -> list[str]:
    """Convert these columns of a time series to MW or MWh in place, and list those in MWh.

    `columns` maps each to what it is of, since `load_TW` of a bus TW is not in terawatts.
    """
    energies, for_all = [], _of_unit_column(sheet)
    for column, item in columns.items():
        ends = [key(name).endswith(f"_{key(item)}") for name in (column, without_measure(column))]
        form = None if ends == [True, False] else AT_END_OF_NAME.search(column)
        named = power_measure(form[1] or form[2]) if form else ""
        stated = sheet.measures.get(column, "")
        if SHARE.search(stated):
            raise sheet.error(None, column, f"the row of units says '{stated}', but MW are needed.")
        in_row = power_measure(stated)
        _check_agreement(sheet, column, named, in_row)
        if not in_row and (measure := named or for_all):  # `read_numbers` has seen to the row
            values[column] *= IN_MW[measure[0]]
        said = {it.endswith("h") for it in (named, in_row or for_all) if it}
        if len(said) > 1:
            sheet.power_or_energy.append(column)
        if any(said):
            energies.append(column)
    return energies
