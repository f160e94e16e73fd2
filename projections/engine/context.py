"""One month as the rules see it, and the ways in which a rule file plugs into an evaluation."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, wraps
from operator import is_
from typing import Any, TypeVar

from capwatch.events.base import Fact
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.tariff.parameters import Rules

T = TypeVar("T")


class MonthContext:
    """A month's facts, and the state that earlier months carried into it."""

    def __init__(self, facts: Facts, before: Callable[[], Mapping[str, Mapping[str, Any]]]) -> None:
        self.facts, self.month, self._before = facts, facts.month, before
        self.memo: dict[object, Any] = {}

    @cached_property
    def before(self) -> Mapping[str, Mapping[str, Any]]:
        return self._before()

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.facts.all(RuleAmended))


Check = Callable[[MonthContext], Iterable[Finding]]
# Runs a check on one month of a Capability Period again, and returns what stands after the revisions.
Recheck = Callable[[str, Check], list[Finding]]
PeriodRule = Callable[[list[Finding], Recheck], Iterable[Finding]]
Revision = Callable[[MonthContext, list[Finding], bool], list[Finding]]

CHECKS: list[Check] = []
REVISIONS: list[Revision] = []
CLOSING_CHECKS: list[Check] = []
PERIOD_RULES: dict[PeriodRule, frozenset[str]] = {}


def projection(derive: Callable[[MonthContext], T]) -> Callable[[MonthContext], T]:
    """Declares a function of a month, which is worked out once however many rules ask."""

    @wraps(derive)
    def once(context: MonthContext) -> T:
        if derive not in context.memo:
            context.memo[derive] = derive(context)
        result: T = context.memo[derive]
        return result

    return once


def cached_across_months(
    *inputs: type[Fact] | Callable[[MonthContext], object],
) -> Callable[[Callable[[MonthContext], T]], Callable[[MonthContext], T]]:
    """Declares a projection of nothing but these lasting or standing facts and projections cached in the same way.

    It is kept from month to month until one of them changes, so it must not depend on which month it is.
    """

    def decorate(derive: Callable[[MonthContext], T]) -> Callable[[MonthContext], T]:
        @wraps(derive)
        def reusing(context: MonthContext) -> T:
            given = [context.facts.all(one) if isinstance(one, type) else one(context) for one in inputs]
            kept = context.facts.fact_cache.kept
            if derive not in kept or not all(map(is_, given, kept[derive][0])):
                kept[derive] = given, derive(context)
            result: T = kept[derive][1]
            return result

        return projection(reusing)

    return decorate


def check(rule: Check) -> Check:
    """Registers a rule that is run on every month that holds facts.

    With nothing offered, sold or cleared it finds nothing.
    """
    CHECKS.append(rule)
    return rule


def closing_check(rule: Check) -> Check:
    """Registers a rule for standing facts that name something never seen. It gets the last month's lasting facts."""
    CLOSING_CHECKS.append(rule)
    return rule


def revision(rule: Revision) -> Revision:
    """Registers a rule that revises findings.

    It gets them, and whether the closing checks made them, and returns their replacements.
    """
    REVISIONS.append(rule)
    return rule


def period_rule(*kinds: Kind) -> Callable[[PeriodRule], PeriodRule]:
    """Registers a rule that gets a Capability Period's findings of these kinds, and returns those to keep."""

    def register(rule: PeriodRule) -> PeriodRule:
        PERIOD_RULES[rule] = frozenset(kind.name for kind in kinds)
        return rule

    return register
