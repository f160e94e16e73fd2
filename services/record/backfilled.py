"""Tells a finding about backfilled history from one that rests on something reported since."""

from functools import cached_property

from sqlalchemy import Connection, select

from capwatch.events.base import EVENT_TYPES, Fact
from capwatch.events.control import ControlDeclared, ControlRebutted, PivotalDetermined
from capwatch.events.entrants import CurveBasisApproved, EntrantReviewed
from capwatch.events.lses import LseShareAssigned
from capwatch.events.market import (
    AffiliationDeclared,
    AuctionCleared,
    AwardPublished,
    DemandCurvePosted,
    PriceProjected,
    ResourceRegistered,
    UcapQualified,
    ZoneProposed,
    ZoneStarted,
)
from capwatch.events.offer_caps import GoingForwardCostDetermined, ReferenceLevelPosted
from capwatch.events.record import RuleAmended
from capwatch.events.scr import ScrEnrolled, ScrHistoryLoaded
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.history import History
from capwatch.services.store.log import events_of
from capwatch.services.store.tables import log
from capwatch.tariff.trace import Trace

# In the log's `source` of each fact that was loaded as backfill.
BACKFILL_MARK = " (backfill)"
_BACKFILLED = log.c.source.contains(BACKFILL_MARK)
# These say how conduct is to be judged, and report none.
_BACKGROUND = {
    kind.type_name
    for kinds in (
        (RuleAmended, ZoneProposed, ZoneStarted, DemandCurvePosted, AuctionCleared, AwardPublished, LseShareAssigned),
        (ResourceRegistered, UcapQualified, ScrEnrolled, ScrHistoryLoaded, PriceProjected),
        (AffiliationDeclared, ControlDeclared, ControlRebutted, PivotalDetermined),
        (EntrantReviewed, CurveBasisApproved, GoingForwardCostDetermined, ReferenceLevelPosted),
    )
    for kind in kinds
}


class BackfilledMonth:
    """A month as the log has it. Nothing is read until a finding is asked about."""

    def __init__(self, connection: Connection, history: History, month: str) -> None:
        self._connection, self._history, self._month = connection, history, month

    def holds(self, finding: Finding) -> bool:
        """Whether the month's auction was backfilled, and so was all the conduct that the finding cites.

        A correction of a backfilled fact is history too.
        """
        if not self._auction_backfilled:
            return False
        cited = self._traces[finding.id].inputs.values()
        ids = [one["event"] for one in cited if one["type"] not in _BACKGROUND]
        kinds = {kind for one in cited if issubclass(kind := EVENT_TYPES[one["type"]], Fact)}
        return all(map(self._corrects_history, events_of(self._connection, kinds, log.c.id.in_(ids), ~_BACKFILLED)))

    @cached_property
    def _auction_backfilled(self) -> bool:
        results = select(_BACKFILLED).where(log.c.type == AuctionCleared.type_name, log.c.month == self._month)
        return bool(self._connection.scalar(results.order_by(log.c.position).limit(1)))

    @cached_property
    def _traces(self) -> dict[str, Trace]:
        return {finding.id: finding.trace for finding in self._history.findings([self._month], traces=True)}

    def _corrects_history(self, fact: Fact) -> bool:
        filed = (log.c.month == fact.anchor, log.c.subject == fact.subject, _BACKFILLED)
        return any(earlier.key == fact.key for earlier in events_of(self._connection, [type(fact)], *filed))
