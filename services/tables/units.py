"""A column's header, taken apart into a name and a unit, and the conversions between units."""

import re
from collections.abc import Collection
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

LONGEST_HEADER = 300
# East Asian keyboards type a full-width form of each ASCII character.
HALF_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_UNIT = (
    r"(?:(?:\$|usd|dollars)?[ _]*(?:/|per)[ _]*|usd[ _]+)[km]wh?r?"
    r"(?:[ _/-]*(?:per)?[ _]*(?:month|mo|year|yr|day|m|y)\.?)?"
    r"|(?<![a-z])(?:[kmg]wh?|(?:kilo|mega)watts?|pct|percent|usd|dollars)|%|\$"
)
_TRAILING_UNIT = re.compile(rf"(?:\bin )?({_UNIT})(?:[ _#]*(\d{{1,3}}))?$")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SPELLINGS = {
    "kilowatts?": "kw",
    "megawatts?": "mw",
    "pct|percent": "%",
    r"^(usd|dollars)$": "$",
    r"^(?:(?:\$|usd|dollars)?(?:/|per)|usd)([km]wh?r?)(?:/|per)?": r"$/\1-",
    r"^(nominal)?(us)?(dollars|usd|\$)(/|per)|^(/|per)(?=.)": "$/",
    r"^(cents|¢)(/|per)": "¢/",
    r"^¢/([km]wh?)": r"¢/\1-",
    "millionbtus?|mmbtus|dekatherms?|dth": "mmbtu",
    r"(?<=/)therms$": "therm",
    r"(?<=/)(lbs|pounds?)$": "lb",
    r"(?<=/)(short)?tons?$": "ton",
    r"(?<=/)gal(lons?)?$": "gallon",
    r"(?<=/)(bbl|barrels?)$": "barrel",
    r"-mo?$": "-month",
    r"-yr?$": "-year",
}
_BARE_UNIT = re.compile(r"[kmg]?(wh?|va)|watts?|[%$]|therms?|mmbtu|[mc]cf|gal(lons?)?|bbl|lbs?")
_MENTIONED_UNIT = re.compile(rf"(?:(?:cents|¢) *(?:/|per) *[km]wh?(?:[ -]mo(?:nth)?)?|{_UNIT})(?![a-z])")
_THOUSANDS = re.compile(r"\$ ?'?000s?\b|\bin (thousands|millions)\b")
_DECLARING = re.compile(r"(\bin|\bunits? *[:=]) *$")
_FUEL_UNIT = re.compile(r"(\$|¢|usd|dollars|cents) *(/|per) *(million btu|metric ton|short ton|[a-z]+)")
_UNIT_COLUMN = re.compile(
    "(price|payment|benefit|capacity|size|quantity|value|[ui]cap|mw)?(?:units?(?:ofmeasure)?|uom)"
)
_PERCENT = {"%": Decimal("0.01"), "fraction": Decimal(1), "ratio": Decimal(1)}
# For each unit of the events: what one of each unit that a table may use comes to in it.
FACTORS: dict[str, dict[str, Decimal]] = {
    "MW": {"mw": Decimal(1), "kw": Decimal("0.001"), "gw": Decimal(1_000)},
    "$/kW-month": {"$/kw-month": Decimal(1), "$/kw-": Decimal(1), "$/mw-month": Decimal("0.001")},
    "$/kW-year": {"$/kw-year": Decimal(1), "$/mw-year": Decimal("0.001")},
    "$/MWh": {"$/mwh-": Decimal(1), "$/mwhr-": Decimal(1), "$/kwh-": Decimal(1_000)},
    "$/MMBtu": {"$/mmbtu": Decimal(1), "$/therm": Decimal(10), "¢/therm": Decimal("0.1")},
    "$/ton": {"$/ton": Decimal(1), "$/lb": Decimal(2_000)},
    "$": {"$": Decimal(1)},
    "a share of one": _PERCENT,
    "a ratio": _PERCENT,
    "percent": {"%": Decimal(1)},
    "as listed": {"": Decimal(1)},
}


def factors_for(unit: str) -> dict[str, Decimal]:
    return FACTORS.get("percent" if unit.startswith("percent") else unit, {})


class Header(NamedTuple):
    """A column's header.

    `name` has only lower-case letters and digits. `unit` is whatever stood in brackets, or a unit at the end.
    """

    name: str
    unit: str


def squashed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.translate(HALF_WIDTH).lower())


@lru_cache(maxsize=1_024)
def unit_named(text: str) -> str:
    unit = re.sub(r"[\s_.–-]+", "", text.lower().removeprefix("in "))
    for spelling, standard in _SPELLINGS.items():
        unit = re.sub(spelling, standard, unit)
    return unit


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else. It need not be one that can be converted."""
    unit = unit_named(text.strip("()[] "))
    accounting_zero = unit == "$" and text.strip("()[] ").endswith(("-", "–"))
    return (
        len(text) < 40 and not accounting_zero and (unit.startswith(("$/", "¢/")) or bool(_BARE_UNIT.fullmatch(unit)))
    )


def unit_column(header: str) -> str | None:
    """For a header like "Units" or "Price unit": the word that says whose units they are, which may be empty."""
    found = _UNIT_COLUMN.fullmatch(squashed(header))
    return found and (found[1] or "")


def unit_shown(unit: str) -> str:
    """A unit from `unit_named`, as people write it."""
    written = {"kw": "kW", "mw": "MW", "gw": "GW", "mmbtu": "MMBtu"}
    return re.sub("|".join(written), lambda found: written[found[0]], unit).rstrip("-")


def other_unit_in(text: str, unit: str, taken: Collection[str] = (), *, declared: bool = False) -> str | None:
    """A unit that some prose mentions, of the same sort as `unit` but of another size.

    With `taken`, the size is that of any of those units instead. A `declared` unit follows "in" or "units:".
    """
    lower = text.lower()
    if unit == "$":
        return text[slice(*found.span())] if (found := _THOUSANDS.search(lower)) else None
    factors = FACTORS.get(unit, {})
    sizes = {factors[one] for one in taken if one in factors} or {Decimal(1)}
    for found in (_FUEL_UNIT if unit in ("$/MMBtu", "$/ton") else _MENTIONED_UNIT).finditer(lower):
        named = unit_named(found[0].strip())
        alike = named in FACTORS["MW"] if unit == "MW" else unit.startswith("$/") and named.startswith(("$/", "¢/"))
        applies = not declared or _DECLARING.search(lower[: found.start()])
        if alike and applies and factors and factors.get(named) not in sizes:
            return text[slice(*found.span())].strip()
    return None


@lru_cache(maxsize=4_096)
def parse_header(text: str) -> Header:
    text = " ".join(text[:LONGEST_HEADER].translate(HALF_WIDTH).lower().replace("–", "-").split()).strip("*:? ")
    units = _BRACKETED.findall(text)
    name = _BRACKETED.sub(" ", text).strip()
    if trailing := _TRAILING_UNIT.search(name):
        units.append(trailing[1])
        name = name[: trailing.start()] + (trailing[2] or "")
    stated = dict.fromkeys(unit_named(unit) for unit in units if unit not in ("optional", "required"))
    return Header(squashed(name), " ".join(stated))
