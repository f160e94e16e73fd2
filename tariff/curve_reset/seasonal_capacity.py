"""Section 5.14.1.2.2.3: the capacity available in each season, and the ratios between the two."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, takewhile
from typing import Literal, NamedTuple

from capwatch.events.calendar import is_summer
from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.curve_reset.review import NoRuleInForce, historical_months
from capwatch.tariff.exact import Exact, figure, total
from capwatch.tariff.trace import Trace

SECTION = "5.14.1.2.2.3"
ChangeKind = Literal["entered", "retired", "mothballed", "ineligible_forced_outage", "inactive_reserves", "returned"]
_ELIGIBLE_AFTER = ("entered", "returned")
_LASTING_EXITS = ("retired", "mothballed", "ineligible_forced_outage")

AVERAGING = Reading(
    "seasonal_capacity.averaging",
    SECTION,
    "ICAP is UCAP ÷ (1 − the month's translation factor). Each season is averaged over all three 12-month periods, "
    "and the two ratios are of those averages, so that each is the other's inverse.",
)
ENTRY_AND_EXIT = Reading(
    "seasonal_capacity.entry_and_exit",
    SECTION,
    "A Resource's last change in a 12-month period decides. After an entry its ICAP is added to that period's months "
    "in which it was not eligible; after an exit it is taken from those in which it was. Of exits in a row, the first "
    "gives the MW. An entry straight from Inactive Reserves is a return.",
)


class AvailableCapacity(NamedTuple):
    """What the ISO reported for one month's spot auction."""

    ucap_mw: Exact
    translation_factor: Exact


class StatusChange(NamedTuple):
    """A Resource's change of status.

    `month` is the first under the new status. `returned` is from Inactive Reserves. MW are of ICAP.
    """

    resource: str
    month: str
    kind: ChangeKind
    summer_mw: Exact
    winter_mw: Exact
    scr: bool = False

    def mw_in(self, month: str) -> Exact:
        return self.summer_mw if is_summer(month) else self.winter_mw


class Seasons(NamedTuple):
    """Average ICAP from one month to another."""

    first: str
    last: str
    summer_mw: Exact
    winter_mw: Exact

    @property
    def winter_summer_ratio(self) -> Exact:
        return self.winter_mw / self.summer_mw

    def __str__(self) -> str:
        averages = f"winter {figure(self.winter_mw)} MW ÷ summer {figure(self.summer_mw)} MW"
        return f"{self.first} to {self.last}: {averages} = {figure(self.winter_summer_ratio)}"


def _eligible(changes: Sequence[StatusChange], month: str) -> bool:
    """Whether a Resource was eligible in a month.

    Before its first change, a Resource was the opposite of what that change made it.
    """
    earlier = [change for change in changes if change.month <= month]
    return earlier[-1].kind in _ELIGIBLE_AFTER if earlier else changes[0].kind not in _ELIGIBLE_AFTER


@clause(SECTION)
def _adjustments(changes: Sequence[StatusChange], months: Sequence[str], trace: Trace) -> Iterator[tuple[str, Exact]]:
    """One Resource's additions to the months of one 12-month period. `changes` are all of its own, in order."""
    if not (within := [change for change in changes if change.month in months]):
        return
    last = within[-1]
    if last.kind in _LASTING_EXITS:
        # A mothballed Resource that then retires left the market, with its MW, when it was mothballed.
        *_, last = takewhile(lambda change: change.kind in _LASTING_EXITS, reversed(within))
    elif last.kind == "entered" and (at := changes.index(last)) and changes[at - 1].kind == "inactive_reserves":
        last = last._replace(kind="returned")
    stated = f"{last.resource}, {last.kind.replace('_', ' ')} from {last.month}"
    if last.scr or last.kind not in ("entered", *_LASTING_EXITS):
        trace.step(f"{stated}: no adjustment for {'a Special Case Resource' if last.scr else 'Inactive Reserves'}")
        return
    entry = last.kind == "entered"
    adjusted = [month for month in months if _eligible(changes, month) != entry]
    trace.reading(ENTRY_AND_EXIT)
    trace.step(
        f"{stated}: {figure(last.summer_mw)} MW in summer and {figure(last.winter_mw)} MW in winter are "
        f"{'added to' if entry else 'taken from'} {', '.join(adjusted) or 'no month'}"
    )
    yield from ((month, last.mw_in(month) * (1 if entry else -1)) for month in adjusted)


def _averages(icap: Mapping[str, Exact], months: Sequence[str], trace: Trace) -> Seasons:
    summer, winter = ([icap[month] for month in months if is_summer(month) == side] for side in (True, False))
    if min(*summer, *winter) <= 0:
        raise NoRuleInForce(f"the adjustments leave no capacity in {min(months, key=icap.__getitem__)}")
    seasons = Seasons(months[0], months[-1], total(summer) / len(summer), total(winter) / len(winter))
    trace.step(str(seasons), seasons.winter_summer_ratio)
    return seasons


@clause(SECTION)
def seasonal_capacity(
    year: int, available: Mapping[str, AvailableCapacity], changes: Iterable[StatusChange], trace: Trace
) -> tuple[Seasons, list[Seasons]]:
    """The averages over the whole historical period, and over each September to August in it."""
    months = historical_months(year)
    if absent := [month for month in months if month not in available]:
        raise MissingData(f"the available UCAP of {', '.join(absent)}")
    trace.reading(AVERAGING)
    icap = {month: available[month].ucap_mw / (1 - available[month].translation_factor) for month in months}
    by_resource = [list(own) for _, own in groupby(sorted(changes), key=lambda change: change.resource)]
    periods = []
    for period in (months[:12], months[12:24], months[24:]):
        for own in by_resource:
            for month, mw in _adjustments(own, period, trace):
                icap[month] += mw
        periods.append(_averages(icap, period, trace))
    return _averages(icap, months, trace), periods
