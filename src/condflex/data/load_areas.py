"""Which area a load file is of, by the codes and names that ENTSO-E and others write."""

import re
from typing import NamedTuple

from condflex.data.sheets import key

# The countries whose load ENTSO-E publishes, with patterns for the `key` of their names.
COUNTRIES = {
    "AL": "albania", "AT": "austria|österreich", "BA": "bosnia", "BE": "belgium",
    "BG": "bulgaria", "CH": "switzerland|schweiz", "CY": "cyprus", "CZ": "czech|czechia",
    "DE": "germany|deutschland", "DK": "denmark", "EE": "estonia",
    "ES": "spain", "FI": "finland", "FR": "france", "GB": "united_kingdom|great_britain",
    "GE": "georgia", "GR": "greece", "HR": "croatia", "HU": "hungary", "IE": "ireland",
    "IT": "italy", "LT": "lithuania", "LU": "luxembourg", "LV": "latvia", "MD": "moldova",
    "ME": "montenegro", "MK": "macedonia", "NL": "netherlands", "NO": "norway", "PL": "poland",
    "PT": "portugal", "RO": "romania", "RS": "serbia", "SE": "sweden", "SI": "slovenia",
    "SK": "slovakia", "TR": "turkey|türkiye", "UA": "ukraine", "XK": "kosovo",
}  # fmt: skip
OTHER_CODES = {"UK": "GB", "EL": "GR"}
# As in `DE`, `NO1`, `NO_1`, `SE3A`, and the identification code `10YNO-1--------2`.
CODE = re.compile(r"(?:(?<![A-Z\d])|(?<=\b10Y))([A-Z]{2})([ _-]?\d[A-Z]?)?(?![A-Z\d])")
# In a column's name these are words: `load_el`, `load_no_pumps`.
WORDS_LIKE_CODES = re.compile(r"(?<![a-z])[Ee]l(?![a-z])|(?<=[ _])(at|be|it|no|me)(?=[ _][a-z])")
NO_COUNTRIES = {"MW", "GW", "KW", "TW"}
PART_OF_A_COUNTRY = re.compile(r"^(CTA|SCA|MBA)\b|\bIT[-_ ][A-Z]{3}")
GERMAN_OPERATORS = re.compile("50HERTZ|AMPRION|TRANSNET|TENNET.(GER|DE)")


class Area(NamedTuple):
    countries: set[str]  # empty if the text names none
    whole: bool  # False for several countries, or a part of one


def country_code(code: str) -> str:
    return OTHER_CODES.get(code.upper(), code.upper())


def area_named(text: str, *, any_code: bool) -> Area:
    """The area of a text such as `BZN|DE-AT-LU`, `BZN|NO1` or `Germany (DE)`.

    Unless `any_code`, two letters count only if they stand for a European country.
    """
    spelt = text if any_code else WORDS_LIKE_CODES.sub(" ", text)
    zones = [
        (country_code(code), number)
        for code, number in CODE.findall(spelt.upper())
        if country_code(code) in COUNTRIES or (any_code and code not in NO_COUNTRIES)
    ]
    countries = {code for code, _ in zones} or {
        code for code, name in COUNTRIES.items() if re.search(f"(^|_)({name})(_|$)", key(text))
    }
    if not countries and GERMAN_OPERATORS.search(text.upper()):
        return Area({"DE"}, whole=False)
    part = any(number for _, number in zones) or PART_OF_A_COUNTRY.search(text.upper())
    return Area(countries, len(countries) == 1 and not part)
