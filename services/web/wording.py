"""How the pages write figures, months and events. These are the templates' filters."""

import json
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from capwatch.events.calendar import NEW_YORK, first_day
from capwatch.events.codec import printable
from capwatch.events.decisions import NoticeSent
from capwatch.projections.engine.answers import as_data
from capwatch.projections.engine.findings import KINDS
from capwatch.services.actions.load_wording import units_read
from capwatch.tariff.exact import figure, usd
from capwatch.tariff.wording import counted

NOTHING = "–"
_ENVELOPE = {"id", "type", "time", "version", "bytes_base64"}


def money(amount: str | Decimal | None) -> str:
    return NOTHING if amount is None else usd(Decimal(amount))


def number(value: str | int | Decimal | None) -> str:
    return NOTHING if value is None else figure(round(Decimal(value), 3))


def month(value: str | None) -> str:
    return f"{first_day(value):%b %Y}" if value else NOTHING


def moment(value: str | datetime) -> str:
    return f"{datetime.fromisoformat(str(value)).astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S}"


def total(rows: Iterable[Mapping[str, Any]], name: str) -> Decimal:
    """The exact sum of a column."""
    return sum((Decimal(row[name]) for row in rows), Decimal(0))


def words(name: object) -> str:
    return NOTHING if name is None else str(name).replace("_", " ")


def kind_title(kind: str) -> str:
    return KINDS[kind].title if kind in KINDS else words(kind)


def plainly(value: object) -> str:
    """A JSON value without its punctuation."""
    if isinstance(value, Mapping):
        return "(" + ", ".join(f"{name} {plainly(inner)}" for name, inner in value.items()) + ")"
    if isinstance(value, list):
        return ", ".join(map(plainly, value[:20]))
    return str(value).lower() if isinstance(value, bool) else str(value)


def detail(fields: Mapping[str, object]) -> str:
    """An event's own fields on one line."""
    left_out = _ENVELOPE | ({"text"} if fields["type"] == NoticeSent.type_name else set())
    given = ((name, value) for name, value in fields.items() if name not in left_out and value not in (None, [], ""))
    return printable(" · ".join(f"{name} {plainly(value)}" for name, value in given), 220)


def with_code(text: str) -> Markup:
    """A sentence whose commands are between backticks, as the command line prints it."""
    parts = enumerate(text.split("`"))
    return Markup().join(Markup("<code>{}</code>").format(part) if n % 2 else part for n, part in parts)


def segment(name: str) -> str:
    return quote(name, safe="")


def indented(entry: object) -> str:
    return json.dumps(as_data(entry), indent=2, ensure_ascii=False)


def labelled(names: Iterable[str]) -> list[tuple[str, str]]:
    """The options of a menu."""
    return [(name, name if "." in name else words(name)) for name in names]


FILTERS: dict[str, Callable[..., object]] = {
    function.__name__: function
    for function in (
        *(money, number, counted, total, month, moment, words, kind_title),
        *(plainly, detail, with_code, segment, indented, labelled, units_read),
    )
}
