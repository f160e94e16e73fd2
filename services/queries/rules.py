"""Every clause that we apply, with its rules, parameters, dates and readings."""

import re
from collections.abc import Callable

from pydantic import Field

from capwatch.events.codec import suggestion
from capwatch.events.record import RuleAmended
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.findings import KINDS
from capwatch.projections.engine.history import History
from capwatch.tariff.citations import CLAUSES, READINGS
from capwatch.tariff.parameters import PARAMETERS, AnyParameter, Rules, value_text
from capwatch.tariff.sections import described

_NUMERALS = {"ii": "i2", "iii": "i3", "iv": "i4", "v": "i5"}


class RuleCode(Answer):
    """A function that applies the clause, and what it does."""

    code: str
    text: str


class ClauseReading(Answer):
    name: str
    text: str


class ParameterChange(Answer):
    """A `rule.amended` event."""

    from_: Month = Field(alias="from")
    to: Month | None
    value: str
    event: str


class ParameterStatus(Answer):
    name: str
    value: str = Field(description="In the month asked for.")
    default: str
    meaning: str
    unconfirmed: bool = Field(description="It comes from a text that we do not hold.")
    alternatives: list[str] = Field(description="Its values under other readings of the text.")
    amendments: list[ParameterChange]


class Clause(Answer):
    """A section of the tariff, and how we apply it."""

    clause: str
    title: str | None
    text: str | None = Field(description="Which text of it we hold.")
    dates: list[str]
    rules: list[RuleCode]
    findings: list[str] = Field(description="The kinds of finding made under it.")
    parameters: list[ParameterStatus]
    readings: list[ClauseReading]


def rules(history: History, month: str | None = None, section: str | None = None) -> list[Clause]:
    """Every clause, in the tariff's order. A parameter's `value` is that of `month`, or its default without one.

    `section` picks one clause and those under it.
    """
    cited = [*PARAMETERS.values(), *READINGS.values(), *KINDS.values()]
    sections = sorted({*CLAUSES, *(one.clause for one in cited)} - {""}, key=_order)
    wanted = [one for one in sections if section in (None, one) or one.startswith((f"{section}.", f"{section}("))]
    if not wanted:
        raise UnknownSubject(f"no rule cites section {section!r}{suggestion(section or '', sections)}")
    in_force = Rules(Facts(history.fact_cache, month, {}).at(month, RuleAmended) if month else {})
    amendments = history.fact_cache.timeline(RuleAmended)
    return [_clause(one, in_force, amendments) for one in wanted]


def _order(section: str) -> list[str]:
    return [part.zfill(4) if part.isdigit() else _NUMERALS.get(part, part) for part in re.findall(r"\w+", section)]


def _clause(section: str, in_force: Rules, amendments: list[RuleAmended]) -> Clause:
    parameters = (one for _, one in sorted(PARAMETERS.items()) if one.clause == section)
    readings = (one for _, one in sorted(READINGS.items()) if one.clause == section)
    return Clause(
        clause=section,
        **described(section),
        rules=sorted(map(_rule, CLAUSES.get(section, ())), key=lambda rule: rule.code),
        findings=sorted(kind.name for kind in KINDS.values() if kind.clause == section),
        parameters=[_parameter(one, in_force, amendments) for one in parameters],
        readings=[ClauseReading(name=one.name, text=one.text) for one in readings],
    )


def _rule(function: Callable[..., object]) -> RuleCode:
    code = f"{function.__module__.removeprefix('capwatch.')}.{function.__qualname__}"
    return RuleCode(code=code, text=" ".join((function.__doc__ or "").split("\n\n")[0].split()))


def _parameter(parameter: AnyParameter, in_force: Rules, amendments: list[RuleAmended]) -> ParameterStatus:
    return ParameterStatus(
        name=parameter.name,
        value=value_text(in_force.value(parameter)),
        default=value_text(parameter.default),
        meaning=parameter.meaning,
        unconfirmed=parameter.unconfirmed,
        alternatives=[value_text(value) for value in parameter.alternatives],
        amendments=[
            ParameterChange(from_=one.from_, to=one.to, value=value_text(one.value), event=one.id)
            for one in amendments
            if one.parameter == parameter.name
        ],
    )
