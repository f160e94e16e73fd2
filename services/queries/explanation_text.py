"""An explanation as plain text."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from textwrap import fill

from capwatch.projections.status.explanation import InputUsed, Working
from capwatch.projections.status.other_readings import OtherReading
from capwatch.projections.status.prices import Prices
from capwatch.services.queries.findings import ExplainedFinding
from capwatch.tariff.exact import figure, usd
from capwatch.tariff.wording import counted

_WIDTH = 110
_MARKER = re.compile(r"  (-| ?\d+\.) ")
_NEXT_STEP = "`capwatch rules --later-orders` lists the orders, and says how to load or decline them."


def _item(marker: str, text: str) -> str:
    return f"  {marker} {text}".replace("\n", " ")


def _wrapped(parts: Iterable[str], width: int) -> str:
    """The parts with a blank line between them. An item's further lines start under its text."""

    def wrapped_line(line: str) -> str:
        indent = " " * (marker.end() if (marker := _MARKER.match(line)) else 0)
        return fill(line, width, subsequent_indent=indent, break_on_hyphens=not marker, break_long_words=False)

    return "\n".join(map(wrapped_line, "\n\n".join(filter(None, parts)).split("\n")))


def _section(title: str, items: Iterable[str]) -> str:
    return "\n".join([title, *lines]) if (lines := list(items)) else ""


def _usd(amount: str | None) -> str | None:
    return amount and usd(Decimal(amount))


def _inputs(entries: list[InputUsed]) -> Iterable[str]:
    return (_item("-", f"{entry.text} [{entry.type} {entry.event}]") for entry in entries)


def _readings(working: Working) -> str:
    return _section("Readings", (_item("-", f"{one.text} [{one.name}]") for one in working.readings))


def _steps(working: Working) -> str:
    return _section("Steps", (_item(f"{n:2}.", step.text) for n, step in enumerate(working.steps, 1)))


def _curve(prices: Prices) -> str:
    curve = prices.curve
    requirement, zero_crossing = figure(Decimal(curve.requirement_mw)), figure(Decimal(curve.zero_crossing_mw))
    return (
        f"The demand curve has a requirement of {requirement} MW, a reference price of {_usd(curve.reference_price)}, "
        f"a zero crossing at {zero_crossing} MW and a maximum of {_usd(curve.max_price)}."
    )


def _prices(prices: Prices) -> str:
    lines = [_curve(prices), f"As it cleared, {_usd(prices.actual.price)}: {prices.actual.text}"]
    if prices.without:
        lines.append(f"Without the conduct, {_usd(prices.without.price)}: {prices.without.text}")
    return _section(f"The price in {prices.zone}, {prices.month}", (_item("-", line) for line in lines))


def _result(other: OtherReading) -> str:
    """What a finding would be under another reading."""
    if other.outcome is None:
        return "no finding, $0.00"
    indicative = other.indicative_amount and f"indicative {_usd(other.indicative_amount)}"
    return ", ".join(filter(None, [other.outcome, _usd(other.amount), indicative]))


def _moved(difference: str | None) -> str:
    if difference is None:
        return ", with no amount yet"
    if not (dollars := Decimal(difference)):
        return ", the same"
    return f", which is {usd(abs(dollars))} {'more' if dollars > 0 else 'less'}"


def _other_readings(others: list[OtherReading]) -> Iterator[str]:
    for one in others:
        yield _item("-", f"{one.parameter} = {one.value}: {_result(one)}{_moved(one.difference)} [{one.meaning}]")
    if not others:
        yield _item("-", "No other reading bears on this finding.")


def trace_text(working: Working, *, width: int = _WIDTH) -> str:
    """The working of a calculation that is not a finding."""
    return _wrapped([_readings(working), _section("Inputs", _inputs(working.inputs)), _steps(working)], width)


def _head(answer: ExplainedFinding) -> str:
    indicative = _usd(answer.indicative_amount)
    facts = {
        "Clause": answer.clause,
        "Month": answer.month,
        "Party": answer.party,
        "Outcome": ", ".join(filter(None, [answer.outcome, _usd(answer.amount)])),
        "Sum": answer.sum and answer.sum.line,
        "Size": indicative and f"{indicative}, indicative only: it is neither notified nor booked",
        "Blocked": answer.blocked,
    }
    return "\n".join(
        [f"{answer.id}: {answer.title}", *(f"{name + ':':9}{text}" for name, text in facts.items() if text)]
    )


def explanation_text(answer: ExplainedFinding, *, book: bool, width: int = _WIDTH) -> str:
    """A finding's explanation as text. With `book`, the rest of the auction's supply is listed too."""
    rest = answer.book
    parts = [
        answer.summary,
        f"Caution: {answer.later_orders.text} {_NEXT_STEP}" if answer.later_orders else "",
        _readings(answer),
        _section("Inputs", _inputs(answer.inputs)),
        _section(
            "The rest of the auction",
            _inputs(rest)
            if book
            else [_item("-", f"{counted(len(rest), 'more event')}; --book lists them")] * bool(rest),
        ),
        *map(_prices, answer.prices),
        _steps(answer),
        "" if answer.other_readings is None else _section("Other readings", _other_readings(answer.other_readings)),
    ]
    return f"{_head(answer)}\n\n{_wrapped(parts, width)}"
