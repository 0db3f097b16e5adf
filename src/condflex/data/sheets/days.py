"""Dates, such as `2018-01-31`, `31.01.18`, `1/31/2018` or `Jan 31, 2018`."""

import re
from datetime import date

import numpy as np

from condflex.arrays import Floats
from condflex.data.sheets.sheet import Sheet

_MONTHS = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez".split()  # noqa: SIM905
MONTHS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split("|")}


def read_days(sheet: Sheet, name: str, texts: list[str], text_of: np.ndarray) -> Floats:
    """Each row's days since 1970, or NaN. `text_of` gives its place among the distinct `texts`."""
    order = _date_order(sheet, name, texts, text_of)
    return np.asarray(np.array([_day(text, order) for text in texts], float)[text_of])


def _date_order(sheet: Sheet, name: str, texts: list[str], text_of: np.ndarray) -> str:
    """For dates that are all figures and do not start with the year."""
    forms = [re.fullmatch(r"(\d\d?)([-./]) ?(\d\d?)[-./] ?(\d{2,4})", text) for text in texts]
    figures = np.array([form is not None for form in forms])
    if not figures.any():
        return "dmy"
    proper = [text for text in texts if re.fullmatch(r"\d{4}-\d\d-\d\d", text)]
    if len(proper) > 12 and all(text[-2:] <= "12" for text in proper):
        raise sheet.error(
            int(figures[text_of].argmax()),
            name,
            f"dates up to the 12th are spelt like {proper[0]} and the others are not: a "
            "spreadsheet has probably swapped day and month. Use the original file.",
        )
    if sheet.reading.date_order:
        return sheet.reading.date_order
    found = [form for form in forms if form]
    fix = f"Set {sheet.setting}.date_order to"
    if len(found[0][4]) == 2 and len({form[4] for form in found}) > len(
        {form[1] for form in found}
    ):
        sheet.refuse(
            figures[text_of], name, f"{{}} may start with the year. {fix} ymd, dmy or mdy."
        )
    days_first, days_second = (sum(int(form[n]) > 12 for form in found) for n in (1, 3))
    if days_first or days_second:
        return "dmy" if days_first >= days_second else "mdy"
    if any(form[2] != "." for form in found):  # nobody puts the month first with dots
        cause = f"{{}} could have the day or the month first. {fix} dmy or mdy."
        sheet.refuse(figures[text_of], name, cause)
    return "dmy"


def _day(text: str, order: str) -> float:
    """Days since 1970, or NaN."""
    figures = re.findall(r"\d+", text)
    months = [MONTHS[w[:3]] for w in re.findall(r"[^\W\d_]{3,}", text.lower()) if w[:3] in MONTHS]
    if len(months) == 1 and len(figures) == 2:
        figures.insert(1, str(months[0]))
        order = "dmy"
    if len(figures) != 3:
        return np.nan
    part = dict(zip("ymd" if len(figures[0]) > 2 else order, figures, strict=True))
    year = int(part["y"])
    if len(part["y"]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        return (date(year, int(part["m"]), int(part["d"])) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return np.nan
