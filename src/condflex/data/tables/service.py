"""Columns such as `in_service` or `status`, which take rows of a table out of the study."""

import re

import numpy as np
from numpy.typing import NDArray

from condflex.data.sheets import Sheet, key

# Patterns for the `key` of a column's name.
SAYS_IN_SERVICE = (
    r"(is_)?(in_?service|in_?operation|in_?use|active|enabled|on_?line|on|operational|operating"
    r"|available|connected|energi[sz]ed|committed|aktiv|in_?betrieb)"
    r"|((br|gen|line|unit|link|service|operating|operational)_)?(status|state)|zustand"
)
SAYS_OUT_OF_SERVICE = (
    r"(is_)?(out_?of_?(service|operation)|out_?serv|(switched_)?off|off_?line|inactive|disabled"
    r"|disconnected|open|under_construction|decommissioned|retired|mothballed|ausser_?betrieb)"
)
# Patterns for the `key` of a cell. A yes or no answers the column's name; a state needs none.
YES, NO = r"true|t|yes|y|x|ja|j|wahr|1(_0+)?", r"false|f|no|n|nein|falsch|0(_0+)?"
RUNNING = (
    r"in|on|on_?line|in_?service|in_?operation|in_?use|active|enabled|operational|operating"
    r"|existing|built|available|connected|energi[sz]ed|ein|an|aktiv|in_?betrieb"
)
STOPPED = (
    f"out|aus|inaktiv|unavailable|planned|geplant|shut_?down|stillgelegt|{SAYS_OUT_OF_SERVICE}"
)


def _says(sheet: Sheet, column: str, pattern: str) -> NDArray[np.bool_]:
    return np.array([bool(re.fullmatch(pattern, key(cell))) for cell in sheet.texts(column)], bool)


def status_columns(sheet: Sheet, kind: str) -> dict[str, NDArray[np.bool_]]:
    """For each column that says so, which of the buses, lines, links or units are out of service.

    A column none of whose cells is a known word, such as a `state` of Texas, is not among them.
    """
    found = {}
    for column in sheet.matching(f"{SAYS_IN_SERVICE}|{SAYS_OUT_OF_SERVICE}"):
        if column in sheet.matching(SAYS_OUT_OF_SERVICE):
            running, stopped = f"{NO}|{RUNNING}|", f"{YES}|{STOPPED}"  # an empty cell means no
        else:
            running, stopped = f"{YES}|{RUNNING}", f"{NO}|{STOPPED}"
        if kind != "unit":  # a closed breaker conducts, whereas a closed plant may be gone
            running += "|closed"
        out, known = _says(sheet, column, stopped), _says(sheet, column, f"{running}|{stopped}")
        if known.any():
            cause = "{} does not say whether this row is in service. Write true or false."
            sheet.refuse(~known, column, cause)
            found[column] = out
    return found
