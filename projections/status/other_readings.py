"""What findings would come to under the other readings of the text. Each reading is priced by evaluating again."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from decimal import Decimal

from pydantic import Field

from capwatch.events.calendar import period_months, period_of
from capwatch.events.decisions import Outcome
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.changes import plan
from capwatch.projections.engine.context import PERIOD_RULES
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.engine.source import MemorySource
from capwatch.tariff.exact import plain
from capwatch.tariff.parameters import PARAMETERS, AnyParameter, Rules, Value, value_text

# Supposed amendments come after every real one, in time and in the log.
_LATEST_TIME, _LAST_POSITION = datetime(2099, 12, 31, tzinfo=UTC), 10**15


class Alternative(Answer):
    """A parameter at the value that another reading of the text would give it."""

    parameter: str
    value: str
    meaning: str
    clause: str


class OtherReading(Alternative):
    """One finding under another reading. If no such finding would stand, `outcome` is null and `amount` is 0."""

    outcome: Outcome | None
    amount: Figure | None = Field(description="Null in a warning or a review.")
    indicative_amount: Figure | None
    difference: Figure | None = Field(
        description="Against the finding as it stands. A review counts at its indicative amount; null without one."
    )


def with_value(history: History, parameter: AnyParameter, value: Value, first: str, last: str) -> History:
    """The history with a parameter at this value from `first` on, whatever was amended. It is good through `last`."""
    amended = {one.from_ for one in history.fact_cache.timeline(RuleAmended) if one.parameter == parameter.name}
    stated = value if isinstance(value, bool) else Decimal(plain(value))
    supposed = [
        RuleAmended.model_construct(
            id=f"other reading {parameter.name} {month}",
            time=_LATEST_TIME,
            from_=month,
            parameter=parameter.name,
            value=stated,
        )
        for month in sorted({first, *(month for month in amended if first < month <= last)})
    ]
    source = MemorySource(supposed, history.fact_cache.current.source, _LAST_POSITION)
    pending = plan(source, history.results.months(), source.buckets())
    pending.months, pending.closing = [month for month in pending.months if month <= last], False
    return History(source, history.results, pending)


def alternatives(in_force: Callable[[AnyParameter], set[Value]]) -> Iterator[tuple[AnyParameter, Value]]:
    """Each value of each parameter that has other readings, unless it is the only one in force already."""
    for _, parameter in sorted(PARAMETERS.items()):
        values: tuple[Value, ...] = (parameter.default, *parameter.alternatives) if parameter.alternatives else ()
        yield from ((parameter, value) for value in values if in_force(parameter) != {value})


def rules_in(history: History, month: str) -> Rules:
    return Rules(Facts(history.fact_cache, month, {}).at(month, RuleAmended))


def described(parameter: AnyParameter, value: Value) -> dict[str, str]:
    about = {"parameter": parameter.name, "value": value_text(value)}
    return about | {"meaning": parameter.meaning, "clause": parameter.clause}


def at_stake(finding: Finding | None) -> Decimal:
    return finding.at_stake if finding else NOTHING


def _has_size(finding: Finding | None) -> bool:
    return finding is None or finding.amount is not None or finding.indicative_amount is not None


def differs(one: Finding | None, other: Finding | None) -> bool:
    return at_stake(one) != at_stake(other) or (one and one.outcome) != (other and other.outcome)


def other_readings(history: History, finding: Finding) -> list[OtherReading]:
    """Each reading that the finding used or that would change it, the largest difference first."""
    if finding.party is None or finding.month not in history.months:
        return []
    rules, by_period = rules_in(history, finding.month), any(finding.kind in kinds for kinds in PERIOD_RULES.values())
    months = period_months(period_of(finding.month)) if by_period else [finding.month]
    standing, priced = {one.id for one in history.findings([finding.month])}, []
    for parameter, value in alternatives(lambda one: {rules.value(one)}):
        first = history.months[0] if parameter.carries_over else max(months[0], history.months[0])
        found = with_value(history, parameter, value, first, months[-1]).findings([finding.month])
        other = _counterpart(finding, [one for one in found if one.id == finding.id or one.id not in standing])
        if differs(finding, other) or _used(finding, parameter):
            priced.append(_other_reading(finding, other, parameter, value))
    return sorted(priced, key=lambda one: (-abs(Decimal(one.difference or 0)), one.outcome == finding.outcome))


def _used(finding: Finding, parameter: AnyParameter) -> bool:
    return parameter.name in finding.trace.parameters or parameter.reading in finding.trace.readings.values()


def _counterpart(finding: Finding, candidates: list[Finding]) -> Finding | None:
    """The finding itself, or the one that the same party would get in its place."""
    alike = (one for one in candidates if one.kind == finding.kind and finding.party in one.parties)
    return min(alike, key=lambda one: (one.id != finding.id, -one.at_stake), default=None)


def _other_reading(finding: Finding, other: Finding | None, parameter: AnyParameter, value: Value) -> OtherReading:
    stated = other.to_data() if other else {"outcome": None, "amount": str(NOTHING), "indicative_amount": None}
    return OtherReading(
        **described(parameter, value),
        **{name: stated[name] for name in ("outcome", "amount", "indicative_amount")},
        difference=str(at_stake(other) - finding.at_stake) if _has_size(other) else None,
    )
