"""Every month's state and findings for one set of facts. Each query is answered from one of these."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property, lru_cache
from typing import TypeVar

from capwatch.events.base import Fact
from capwatch.events.calendar import shift
from capwatch.events.market import AuctionCleared
from capwatch.projections.engine.carried import CarriedState
from capwatch.projections.engine.catalog import load_rules
from capwatch.projections.engine.changes import EvaluationPlan, plan
from capwatch.projections.engine.checkpoints import EMPTY, Checkpoint
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.facts import FactCache, Facts, type_names
from capwatch.projections.engine.findings import Finding, month_in
from capwatch.projections.engine.fold import advance
from capwatch.projections.engine.results import MemoryResults, Results
from capwatch.projections.engine.source import CurrentFacts, MemorySource, Source

T = TypeVar("T")


@lru_cache(maxsize=4)
def _checkpoint_of(packed: bytes) -> Checkpoint:
    """A record's checkpoint, unpacked once.

    A server answers many queries from one, and unpacking would be most of their time.
    """
    return Checkpoint.unpacked(packed)


class History:
    """Every month's state and findings.

    `results` may be those of other facts, if `pending` says where they differ: that is then done in memory.
    """

    def __init__(self, source: Source, results: Results, pending: EvaluationPlan | None = None) -> None:
        load_rules()
        self.fact_cache = FactCache(CurrentFacts(source))
        self._results, self._pending = results, pending
        self._checkpoints: dict[str | None, Checkpoint] = {}

    @classmethod
    def of(cls, facts: Iterable[Fact]) -> "History":
        """The history of some facts, evaluated from scratch in memory."""
        source = MemorySource(facts)
        return cls(source, MemoryResults(), plan(source, {}, source.buckets()))

    @cached_property
    def results(self) -> Results:
        if self._pending is None:
            return self._results
        overlay = MemoryResults(self._results, self._pending.cut_after)
        advance(self.fact_cache, overlay, self._pending)
        return overlay

    @cached_property
    def months(self) -> list[str]:
        """The months that have a checkpoint."""
        return sorted(self.results.months())

    def default_month(self) -> str:
        """The month after the last cleared auction; before any has cleared, the latest month with a fact."""
        current = self.fact_cache.current
        for month in reversed(self.months):
            if current.read([AuctionCleared.type_name], month)[AuctionCleared.type_name]:
                return shift(month, 1)
        for month in reversed(self.months):
            if any(current.read(type_names(Fact), month).values()):
                return month
        raise UnknownSubject("the log holds nothing about any month yet")

    def context(self, month: str) -> MonthContext:
        """Any month as the rules see it, whether or not it holds facts of its own."""
        facts = Facts(self.fact_cache, month, self._through(month).tables)
        return MonthContext(facts, lambda: self._through(shift(month, -1)).carried)

    def state_after(self, month: str, carried: CarriedState[T]) -> Mapping[str, T]:
        """A rule's state once this month is done."""
        return carried.within(self._through(month).carried)

    def findings(self, months: Collection[str] | None = None, *, traces: bool = False) -> list[Finding]:
        found = (finding for _, finding in self.results.findings(months, traces=traces))
        return sorted(found, key=lambda finding: finding.order)

    def finding(self, finding_id: str) -> Finding | None:
        """One finding, with its trace."""
        return next((one for one in self.findings([month_in(finding_id)], traces=True) if one.id == finding_id), None)

    def _through(self, month: str) -> Checkpoint:
        earlier = bisect_right(self.months, month)
        last = self.months[earlier - 1] if earlier else None
        if last not in self._checkpoints:
            if len(self._checkpoints) > 3:
                self._checkpoints.clear()
                self.fact_cache.lasting.clear()
            self._checkpoints[last] = _checkpoint_of(self.results.record(last).checkpoint) if last else EMPTY
        return self._checkpoints[last]
