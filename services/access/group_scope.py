"""What a participant may see: its control group's data, and what the ISO has published.

Each method decides whose an answer is. `visible` then blanks every field that is not listed as safe.
"""

from collections.abc import Collection, Sequence
from functools import cached_property

from sqlalchemy import ColumnElement, select

from capwatch.events.base import EVENT_TYPES, NO_MONTH, DatedFact, Event, Fact, MonthlyFact
from capwatch.events.calendar import month_of, shift
from capwatch.events.codec import printable, shown
from capwatch.events.decisions import AboutFinding, FindingRecorded, NoticeSent
from capwatch.events.entries import Distribution, PaymentBooked, PenaltyImposed
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import month_in
from capwatch.projections.ledger.status import Penalty, State
from capwatch.projections.shortfalls.suspension import SuspensionStatus
from capwatch.projections.status.auction import AuctionStatus, published_auction
from capwatch.projections.status.disputes import Dispute
from capwatch.projections.status.finding import FindingAnswer
from capwatch.projections.status.measures import MeasureStatus
from capwatch.projections.status.overview import Mitigated, Overview
from capwatch.projections.status.party import ZoneControl
from capwatch.projections.status.sale import SaleStatus
from capwatch.projections.status.scr import ScrStatus
from capwatch.services.access.own_explanation import judged_by_period, own_explanation
from capwatch.services.access.own_findings import WITHHELD, OwnFindings
from capwatch.services.access.own_market import OwnMarket
from capwatch.services.access.ownership import Ownership
from capwatch.services.access.scope import E, G, L, R, Scope
from capwatch.services.access.visible import DECISIONS, visible
from capwatch.services.queries.calendar import AUCTION_STATUSES, CalendarEntry
from capwatch.services.queries.estimate import Estimate, estimate, estimated_what_if
from capwatch.services.queries.findings import ExplainedFinding
from capwatch.services.queries.log_entry import LogEntry
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import WhatIf
from capwatch.services.store.tables import log

# An estimate without a month covers all of a log this short, and otherwise the last year.
_SHORT_LOG_MONTHS = 24
_YEAR = 12
# Of a rival's penalty, a participant is told how much it received, but not who paid, or what for.
_WITHOUT_PAYER = {"finding": None, "kind": None, "reverses": None, "memo": "A share of what the ISO recovered."}


class GroupScope(Scope):
    """A group's data, for the months in which `party` was in it. `now` is the log as it is, even in a look-back."""

    def __init__(self, view: View, now: View, party: str) -> None:
        super().__init__(view)
        self._now, self.owned = now, Ownership(now, party)
        self._findings = OwnFindings(view, self.owned)

    @cached_property
    def _market(self) -> OwnMarket:
        return OwnMarket(self.view, self.owned)

    def has_party(self, party: str | None, month: str) -> bool:
        return party in self.owned.group(month)

    def unknown(self, error: UnknownSubject, what: str, name: str) -> UnknownSubject:
        """The error for a subject, in the same words whether it is a rival's or does not exist."""
        return UnknownSubject(f"your control group has no {what} {shown(name)} in that month")

    def findings(self, months: Sequence[str] | None = None) -> list[FindingAnswer]:
        """The group's findings as it may know them, before `visible`."""
        found = (one for one in self.view.history.findings(months) if not set(one.parties).isdisjoint(self.parties()))
        return [known for one in found if (known := self._findings.known(FindingAnswer.of(one)))]

    def _finding(self, id_: str) -> FindingAnswer | None:
        return next((one for one in self.findings([month_in(printable(id_))]) if one.id == id_), None)

    def finding(self, finding: FindingAnswer) -> FindingAnswer | None:
        return visible(known) if (known := self._findings.known(finding)) else None

    def explanation(self, finding: str, *, with_other_readings: bool = False) -> ExplainedFinding | None:
        known = self._finding(finding)
        return visible(own_explanation(self._market, known, self.view)) if known else None

    def estimate(self, month: str | None, party: str | None) -> Estimate:
        stored = self.view.history.months
        short = len(stored) <= _SHORT_LOG_MONTHS
        since = None if month or short else shift(self.view.history.default_month(), -_YEAR)
        asked = [one for one in stored if month in (None, one) and one >= (since or one)]
        found = self.findings(asked)
        # Only an external sale can give a finding here and none on the whole market.
        wanted = set(asked) if month or short else {*(one.month for one in found), *self._market.sale_months()}
        periods = self._market.whole((one.month for one in found if judged_by_period(one.kind)), periods=True)
        months = self._market.whole([*wanted.intersection(asked), *periods])
        return estimate(self._market.over(months), month, party, months).model_copy(update={"since": since})

    def what_if(self, facts: Sequence[Fact], *, estimated: bool, keep_published: bool) -> WhatIf:
        months = self._market.months_for(facts)
        return estimated_what_if(self._market.over(months), facts, keep_published=keep_published, own_months=months)

    def log_conditions(self) -> Sequence[ColumnElement[bool]]:
        return [self.owned.candidates]

    def scrs(self) -> Collection[str]:
        return self.owned.ever_scrs

    def parties(self) -> Sequence[str]:
        return self.owned.ever_parties

    def months_with_penalties(self) -> Sequence[str]:
        """The months in which to look for the group's penalties.

        A penalty is shown only once it has a notice or an entry in the ledger.
        """
        types = log.c.type.in_([kind.type_name for kind in (NoticeSent, PenaltyImposed, PaymentBooked)])
        months = select(log.c.month).where(types, self.owned.candidates, *self.view.visible)
        return sorted(self.view.connection.scalars(months.distinct()))

    def entry(self, entry: LogEntry[E]) -> LogEntry[E] | None:
        """A log entry as the group may see it, without its hash and source.

        With its neighbours' hashes, a hidden entry could be found by guessing. The source names people.
        """
        model, fields = EVENT_TYPES[entry.type], entry.fields
        if issubclass(model, Fact):
            return entry.cut_to(fields.keys() - {"by"}, {}) if self.owned.fact(fields, self._anchor(entry)) else None
        listed = next((names for kind, names in DECISIONS.items() if issubclass(model, kind)), None)
        if listed is None or not self._findings.is_ours(fields):
            return None
        if issubclass(model, FindingRecorded) and not self._findings.may_read_record(fields):
            return None
        if issubclass(model, AboutFinding) and not self._findings.is_wholly_ours({"party": None, **fields}):
            return entry.cut_to(listed, {"summary": WITHHELD, "text": WITHHELD, "about": "", "scrs": [], "ptids": []})
        if issubclass(model, FindingRecorded):
            told = self._findings.summary_as_told(str(fields["finding"]), str(fields["summary"]))
            return entry.cut_to(listed, {"summary": told})
        if issubclass(model, Distribution):
            return entry.cut_to(listed, {**_WITHOUT_PAYER, "reference": None, "id": f"withheld:{entry.position}"})
        return entry.cut_to(listed, {})

    def may_read(self, fact: Fact) -> bool:
        return self.owned.fact(fact.model_dump(mode="json", exclude_none=True), fact.anchor)

    def _anchor(self, entry: LogEntry[Event]) -> str:
        model = EVENT_TYPES[entry.type]
        if issubclass(model, MonthlyFact | DatedFact):
            return str(entry.fields["month" if issubclass(model, MonthlyFact) else "from"])
        return self._now.connection.scalar(select(log.c.month).where(log.c.position == entry.position)) or NO_MONTH

    def auction(self, month: str) -> AuctionStatus:
        return published_auction(self.view.history, month, self.owned.group(month))

    def scr(self, status: ScrStatus) -> ScrStatus | None:
        """An SCR's status as the group may see it.

        The count follows an SCR to a new RIP. What it cleared at, and on what terms, does not.
        """
        scr, month = status.scr, status.month
        if not (self.owned.ptid_around(status.ptid, month) and self.owned.scr(scr, month)):
            return None
        own: dict[str, object] = {"months_counted": [one for one in status.months_counted if self.owned.scr(scr, one)]}
        if "$" in status.reason and self.owned.inherited(scr):
            own["reason"] = "Exemption (b): twelve projected prices exceed its first floor."
        return visible(status.model_copy(update=own))

    def resource(self, status: R) -> R | None:
        ours = self.owned.ptid(status.ptid, status.month) and self.has_party(status.party, status.month)
        return visible(status) if ours else None

    def party(self, status: G) -> G | None:
        if not all(self.has_party(party, status.month) for party in status.group):
            return None
        zones = {zone: self._zone(place, status.month) for zone, place in status.zones.items()}
        return visible(status.model_copy(update={"zones": zones}))

    def _zone(self, place: ZoneControl, month: str) -> ZoneControl:
        if not place.determination:
            place = place.model_copy(update={"reason": "Computed, and not determined by the ISO."})
        if self.owned.controls_an_outsiders_plant(month):  # What is unoffered there is its operator's offer.
            place = place.model_copy(update={"unoffered_mw": None})
        return place

    def sale(self, status: SaleStatus) -> SaleStatus | None:
        if not (self.owned.sale(status.sale) and self.owned.ptid(status.ptid, status.from_)):
            return None
        known = self._finding(status.finding) if status.finding else None
        terms = {"finding": known.id, "outcome": known.outcome, "amount": known.amount} if known else {}
        return visible(status.model_copy(update=dict.fromkeys(("finding", "outcome", "amount")) | terms))

    def measure(self, status: MeasureStatus) -> MeasureStatus | None:
        return visible(status) if self.has_party(status.party, month_of(status.conduct_on)) else None

    def suspension(self, status: SuspensionStatus) -> SuspensionStatus | None:
        return visible(status) if self.has_party(status.party, status.month) else None

    def overview(self, overview: Overview) -> Overview:
        month = overview.month or NO_MONTH

        def ours(row: Mitigated) -> bool:
            return all(self.has_party(party, month) for party in row.group) and (
                self.owned.scr(row.subject, month)
                if row.kind.startswith("scr_")
                else row.ptid is None or self.owned.ptid(row.ptid, month)
            )

        mitigated, soon = (list(filter(ours, rows)) for rows in (overview.mitigated, overview.ending_soon))
        return visible(Overview(month=overview.month, mitigated=mitigated, ending_soon=soon))

    def deadline(self, deadline: CalendarEntry) -> CalendarEntry | None:
        public = deadline.status in AUCTION_STATUSES
        return visible(deadline) if public or self.has_party(deadline.party, month_of(deadline.due)) else None

    def penalty(self, penalty: Penalty) -> Penalty | None:
        """A penalty at its notice's amount: one that waits for approval is not the payer's to know yet."""
        notice = self._findings.notice(penalty.finding)
        charged = notice is not None and notice.outcome == "penalty"
        ended = penalty.state in ("withdrawn", "waived") and self._findings.was_notified(penalty.finding)
        if not (self.has_party(penalty.party, penalty.month) and (charged or ended or penalty.imposed or penalty.paid)):
            return None
        state: State = penalty.state
        if state in ("awaiting_approval", "not_notified", "review") and notice:
            state = "review" if not charged else "imposed" if penalty.imposed == notice.amount else "notified"
        return visible(penalty.model_copy(update={"state": state, "amount": notice.amount if notice else None}))

    def money(self, line: L) -> L | None:
        if not self.has_party(line.party, line.month):
            return None
        shared = issubclass(EVENT_TYPES[line.type], Distribution)
        return visible(line.model_copy(update={**_WITHOUT_PAYER, "entry": None}) if shared else line)

    def dispute(self, dispute: Dispute) -> Dispute | None:
        if not self.has_party(dispute.party, dispute.month):
            return None
        thread = [step.model_copy(update={"by": None}) if step.side == "monitor" else step for step in dispute.thread]
        return visible(dispute.model_copy(update={"thread": thread}))
