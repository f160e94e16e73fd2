"""Every clause that we apply, with its rules, parameters, dates and readings."""

import re
from collections.abc import Callable
from typing import Any

from capwatch.events.codec import suggestion
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.findings import KINDS
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.tariff.citations import CLAUSES, READINGS
from capwatch.tariff.parameters import PARAMETERS, Parameter, Rules, value_text
from capwatch.tariff.sections import described

_NUMERALS = {"ii": "i2", "iii": "i3", "iv": "i4", "v": "i5"}


def rules(history: History, month: str | None = None, section: str | None = None) -> list[dict[str, Any]]:
    """In the tariff's order. A parameter's `value` is that of `month`, or its default without one.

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


def _clause(section: str, in_force: Rules, amendments: list[RuleAmended]) -> dict[str, Any]:
    parameters = sorted((one for one in PARAMETERS.values() if one.clause == section), key=lambda one: one.name)
    return {
        "clause": section,
        **described(section),
        "rules": sorted(map(_rule, CLAUSES.get(section, ())), key=lambda rule: rule["code"]),
        "findings": sorted(kind.name for kind in KINDS.values() if kind.clause == section),
        "parameters": [_parameter(one, in_force, amendments) for one in parameters],
        "readings": [
            {"name": name, "text": one.text} for name, one in sorted(READINGS.items()) if one.clause == section
        ],
    }


def _rule(function: Callable[..., object]) -> dict[str, str]:
    code = f"{function.__module__.removeprefix('capwatch.')}.{function.__qualname__}"
    return {"code": code, "text": " ".join((function.__doc__ or "").split("\n\n")[0].split())}


def _parameter(parameter: Parameter[Any], in_force: Rules, amendments: list[RuleAmended]) -> dict[str, Any]:
    return {
        "name": parameter.name,
        "value": value_text(in_force.get(parameter)),
        "default": value_text(parameter.default),
        "meaning": parameter.meaning,
        "unconfirmed": parameter.unconfirmed,
        "amendments": [
            {"from": one.from_, "to": one.to, "value": value_text(one.value), "event": one.id}
            for one in amendments
            if one.parameter == parameter.name
        ],
    }
