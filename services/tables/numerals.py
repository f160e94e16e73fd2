"""Numbers as people write them. A separator that could be either a decimal mark or a thousands mark is not guessed."""

import re
from decimal import Decimal
from functools import lru_cache

from capwatch.events.values import MAX_PLACES
from capwatch.services.tables.units import HALF_WIDTH

_WRITTEN = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? *(?P<dollar>(?:US)?\$|USD)? *(?P<late>[+-]|\()? *"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]{0,60}[0-9.])?)(?P<power>[eE][+-]?[0-9]{1,3})?"
    r" *(?P<unit>[^()]{0,20}?) *(?P<close>\))?"
)
_FORMS = {
    "point": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([,' ])[0-9]{3}(?:\2[0-9]{3})*)(?:\.([0-9]*))?"),
    "comma": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([.' ])[0-9]{3}(?:\2[0-9]{3})*)(?:,([0-9]*))?"),
}
_PLAIN = HALF_WIDTH | str.maketrans({"−": "-", "–": "-", "’": "'"})
_LARGEST_ROUNDED = 10**15


def rounded(number: Decimal) -> Decimal:
    """A number cut to the places that an event may have. A calculated cell often has more."""
    short = round(number, MAX_PLACES) + 0 if abs(number) < _LARGEST_ROUNDED else number
    return number if short == number else short


def _parts(text: str) -> re.Match[str] | None:
    return _WRITTEN.fullmatch(" ".join(text.translate(_PLAIN).split()))


def _readings(digits: str) -> dict[str, Decimal]:
    matches = ((mark, form.fullmatch(digits)) for mark, form in _FORMS.items())
    return {mark: Decimal(f"0{re.sub('[^0-9]', '', one[1])}.{one[3] or ''}") for mark, one in matches if one}


@lru_cache(maxsize=1_024)
def mark_shown(text: str) -> str | None:
    """The decimal mark that this number proves its file to use, if any."""
    written = _parts(text)
    readings = _readings(written["digits"]) if written else {}
    return next(iter(readings)) if len(readings) == 1 else None


def parse_number(text: str, shown: frozenset[str], delimiter: str | None) -> tuple[Decimal, bool, str]:
    """The number, whether it has a dollar sign, and what follows it. `shown` are the table's decimal marks."""
    written = _parts(text)
    readings = _readings(written["digits"]) if written else {}
    if not written or not readings:
        raise ValueError("expected a number")
    signs = [sign for sign in written.group("open", "sign", "late") if sign]
    if len(signs) > 1 or ("(" in signs) != bool(written["close"]):
        raise ValueError("expected a number")
    number = _chosen(readings, shown or _usual_marks(text, delimiter), delimiter)
    number = number.scaleb(int((written["power"] or "e0")[1:]))
    return -number if signs and signs != ["+"] else number, bool(written["dollar"]), written["unit"]


def _usual_marks(text: str, delimiter: str | None) -> frozenset[str]:
    """The decimal marks to assume: American usage, unless semicolons or a lone comma speak against it."""
    american = delimiter == "," or (delimiter != ";" and ("," not in text or "$" in text))
    return frozenset({"point"} if american else _FORMS)


def _chosen(readings: dict[str, Decimal], marks: frozenset[str], delimiter: str | None) -> Decimal:
    possible = {number for mark, number in readings.items() if mark in marks}
    if len(possible) > 1:
        either = " or ".join(f"{number:f}" for number in sorted(possible))
        raise ValueError(f"ambiguous: it could be {either} (pass --decimal point or --decimal comma)")
    # Among decimal points, 1,23 is a slip. Between semicolons both marks are at home.
    if not possible or (len(marks) > 1 and delimiter != ";" and "point" not in readings):
        expected = "point" if "point" in marks else "comma"
        raise ValueError(f"expected a number with a decimal {expected}, as elsewhere in the table")
    return possible.pop()
