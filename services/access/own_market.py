"""Evaluates a few months on a group's own facts, from its own part of the stored checkpoints.

A participant's what-ifs, estimates and explanations come from here, so no probing can reach a rival's offer.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import groupby

from capwatch.events.base import KEY_SEPARATOR, Fact, LastingFact, MonthlyFact
from capwatch.events.calendar import month_range, period_months, period_of, shift
from capwatch.events.control import PivotalDetermined
from capwatch.events.market import AuctionCleared, OfferSubmitted
from capwatch.events.withholding import ExternalSaleReported
from capwatch.projections.control.controlled_mw import DETERMINED_GROUPS
from capwatch.projections.engine.changes import EvaluationPlan, plan
from capwatch.projections.engine.checkpoints import EMPTY, Checkpoint, CheckpointPacker, State, pack
from capwatch.projections.engine.facts import FactCache, Table
from capwatch.projections.engine.fold import advance
from capwatch.projections.engine.history import History
from capwatch.projections.engine.results import MemoryResults, MonthRecord
from capwatch.projections.engine.source import CurrentFacts, MemorySource, Source
from capwatch.projections.entrants.standing import FIRST_OFFERS
from capwatch.projections.market.determinations import FIRST_QUALIFIED, FIRST_SUPPLIED
from capwatch.projections.scr.standing import COUNTERS, floors
from capwatch.projections.shortfalls.external import LASTING_SALES
from capwatch.projections.shortfalls.sales import BEFORE_CHANGE
from capwatch.projections.shortfalls.suspension import SUSPENSIONS
from capwatch.services.access.own_source import OwnSource
from capwatch.services.access.ownership import PUBLIC, Ownership
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import WhatIfHistory

_SUPPOSED_FROM = 10**15
_IsOurs = Callable[[str, str], bool]


class OwnMarket:
    def __init__(self, view: View, owned: Ownership) -> None:
        self._stored, self._owned, self._own = view.history, owned, OwnSource(view, owned)
        self._opening = cache(self._own_checkpoint)

    def over(self, months: Sequence[str]) -> WhatIfHistory:
        """The history of these months alone, with any supposed facts."""
        return partial(self._evaluated, months)

    def whole(self, months: Iterable[str], *, periods: bool = False) -> list[str]:
        """These months, and the rest of any Comparison Period or Capability Period that they are judged in."""
        return self._whole(self._own.with_counts, months, self._stored.months, periods)

    def sale_months(self) -> list[str]:
        return [sale.to for sale in _sales(self._own.with_counts)]

    def months_for(self, facts: Sequence[Fact]) -> list[str]:
        """The months whose findings some supposed facts could change."""
        source = self._with(facts)
        touched = plan(source, self._stored.results.months(), source.buckets())
        if not (dirty := touched.dirty & {*self._stored.months, *(fact.anchor for fact in facts)} or touched.dirty):
            return []
        periods = not all(isinstance(fact, OfferSubmitted | AuctionCleared) for fact in facts)
        last = max(dirty) if all(isinstance(fact, MonthlyFact) for fact in facts) else touched.months[-1]
        while True:
            wanted = [month for month in touched.months if min(dirty) <= month <= last]
            months = self._whole(source, wanted, touched.months, periods)
            if months[-1] >= touched.months[-1] or not self._still_differ(months, facts):
                return months
            last = shift(months[-1], max(12, len(months)))

    def _whole(self, source: Source, months: Iterable[str], kept: Sequence[str], periods: bool) -> list[str]:
        wanted = set(months)
        if periods:
            wanted.update(month for one in set(map(period_of, wanted)) for month in period_months(one) if month in kept)
        spans = [set(month_range(sale.from_, sale.to)).intersection(kept) for sale in _sales(source)]
        while more := [span for span in spans if span & wanted and span - wanted]:
            wanted.update(*more)
        return sorted(wanted)

    def _still_differ(self, months: Sequence[str], facts: Sequence[Fact]) -> bool:
        """Whether the facts leave a difference that a later month could notice. A released SCR's count is none."""
        histories = [self._evaluated(months, one) for one in ((), facts)]
        was, now = (dict(Checkpoint.unpacked(one.results.record(months[-1]).checkpoint).carried) for one in histories)
        before, after = was.pop(COUNTERS.name, {}), now.pop(COUNTERS.name, {})
        floored = {scr for one in histories for scr in floors(one.context(shift(months[-1], 1)))}
        return was != now or any(before.get(scr) != after.get(scr) for scr in floored)

    def _with(self, facts: Sequence[Fact]) -> MemorySource:
        return MemorySource(facts, self._own.with_counts, _SUPPOSED_FROM)

    def _evaluated(self, months: Sequence[str], facts: Sequence[Fact]) -> History:
        source, results = self._with(facts), MemoryResults()
        fact_cache, kept = FactCache(CurrentFacts(source)), sorted({*self._stored.months, *months})
        for wanted, run in groupby(kept, set(months).__contains__):
            if wanted:
                span = list(run)
                results.save_record(before := shift(span[0], -1), self._opening(before))
                advance(fact_cache, results, EvaluationPlan([before, *span], set(span)))
        return History(source, results)

    def _own_checkpoint(self, month: str) -> MonthRecord:
        """The group's part of the state after a month. A state that is not named here is left out."""
        last = max((one for one in self._stored.months if one <= month), default=None)
        tables, carried = Checkpoint.unpacked(self._stored.results.record(last).checkpoint) if last else EMPTY
        own_tables = {name: own for name in tables if (own := self._own_table(name, tables[name]))}
        own_state = {
            name: {key: record for key, record in carried.get(name, {}).items() if is_ours(key, month)}
            for name, is_ours in self.own_keys().items()
        }
        own_state[COUNTERS.name] = self._without_earlier_rips(own_state[COUNTERS.name])
        return MonthRecord(CheckpointPacker()(Checkpoint(own_tables, own_state)), pack([]), "{}")

    def _own_table(self, name: str, table: Table) -> Table:
        subjects = self._owned.subjects
        at = {key: at for key, (at, _) in table.items() if name in PUBLIC or _subject(key) in subjects}
        facts = self._own.fetch(list(at.values()))
        own = {key: fact for key, position in at.items() if isinstance(fact := facts.get(position), LastingFact)}
        return {key: (at[key], fact.last_month) for key, fact in own.items()}

    def own_keys(self) -> Mapping[str, _IsOurs]:
        """For each carried state, whether a key is the group's in a month.

        A Comparison Period holds our own clearings, so it is worked out again from its first month instead.
        """
        owned, scrs = self._owned, self._owned.ever_scrs
        said = {one.fact.id for one in self._own.read([PivotalDetermined.type_name], None)}
        by_ptid = (FIRST_OFFERS, FIRST_QUALIFIED, FIRST_SUPPLIED, LASTING_SALES)
        return {
            **{one.name: lambda key, month: owned.ptid_around(_subject(key), month) for one in by_ptid},
            COUNTERS.name: lambda key, month: key in scrs and owned.scr(key, month),
            BEFORE_CHANGE.name: lambda key, month: key not in self._own.inherited and owned.scr(key, month),
            SUSPENSIONS.name: lambda key, month: _subject(key) in owned.group(month),
            DETERMINED_GROUPS.name: lambda key, month: key in said,
        }

    def _without_earlier_rips(self, counters: State) -> dict[str, object]:
        """An inherited SCR's record, cut to the months that counted while it was the group's."""
        shared = {scr for scr in counters if scr in self._own.inherited}
        own = {
            scr: {"counted": [one for one in counters[scr]["counted"] if self._owned.scr(scr, one)]} for scr in shared
        }
        return {**counters, **own}


def _subject(key: str) -> str:
    return key.partition(KEY_SEPARATOR)[0]


def _sales(source: Source) -> list[ExternalSaleReported]:
    return FactCache(CurrentFacts(source)).timeline(ExternalSaleReported)
