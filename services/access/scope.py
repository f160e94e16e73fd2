"""What a caller may see of each answer. This is the monitor's scope; `GroupScope` is a participant's."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement

from capwatch.events.base import Fact
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.ledger.status import Penalty
from capwatch.projections.offer_check.check import OfferCheck
from capwatch.projections.shortfalls.suspension import SuspensionStatus
from capwatch.projections.status.auction import auction_status
from capwatch.projections.status.disputes import Dispute
from capwatch.projections.status.entrant import FloorStatus
from capwatch.projections.status.finding import FindingAnswer
from capwatch.projections.status.measures import MeasureStatus
from capwatch.projections.status.overview import Overview
from capwatch.projections.status.party import GroupStatus
from capwatch.projections.status.sale import SaleStatus
from capwatch.projections.status.scr import ScrStatus
from capwatch.services.queries.calendar import CalendarEntry
from capwatch.services.queries.estimate import Estimate, estimate, estimated_what_if
from capwatch.services.queries.findings import explain
from capwatch.services.queries.ledger import LedgerLine
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import WhatIf, what_if_changes

# An answer or a log entry as JSON values, as the caller gets it.
Shown = dict[str, Any]


class Scope:
    """Shows everything. In a narrower scope, a method gives None for what the caller may not know to exist."""

    def __init__(self, view: View) -> None:
        self.view = view

    def finding(self, finding: FindingAnswer) -> Shown | None:
        return finding.to_data()

    def explanation(self, finding: str, *, with_other_readings: bool = False) -> Shown | None:
        return explain(self.view, finding, with_other_readings=with_other_readings).to_data()

    def entry(self, entry: Shown) -> Shown | None:
        """An entry of the log: a fact, a notice or any other decision."""
        return entry

    def log_conditions(self) -> Sequence[ColumnElement[bool]]:
        """Conditions that spare `entry` most of the rows that it would refuse."""
        return ()

    def parties(self) -> Sequence[str] | None:
        """Every party whose findings may be shown, and perhaps more. None stands for all."""
        return None

    def months_with_penalties(self) -> Sequence[str | None]:
        """The months in which to look for penalties. None stands for all."""
        return [None]

    def auction(self, month: str) -> Shown:
        return auction_status(self.view.history, month).to_data()

    def estimate(self, month: str | None, party: str | None) -> Estimate:
        return estimate(self.view.what_if, month, party)

    def what_if(self, facts: Sequence[Fact], *, estimated: bool, keep_published: bool) -> WhatIf:
        ask = estimated_what_if if estimated else what_if_changes
        return ask(self.view.what_if, facts, keep_published=keep_published)

    def scr(self, status: ScrStatus) -> Shown | None:
        return status.to_data()

    def resource(self, status: FloorStatus | OfferCheck) -> Shown | None:
        return status.to_data()

    def party(self, status: GroupStatus) -> Shown | None:
        return status.to_data()

    def sale(self, status: SaleStatus) -> Shown | None:
        return status.to_data()

    def measure(self, status: MeasureStatus) -> Shown | None:
        return status.to_data()

    def suspension(self, status: SuspensionStatus) -> Shown | None:
        return status.to_data()

    def overview(self, overview: Overview) -> Shown:
        return overview.to_data()

    def deadline(self, deadline: CalendarEntry) -> Shown | None:
        return deadline.to_data()

    def penalty(self, penalty: Penalty) -> Shown | None:
        return penalty.to_data()

    def money(self, line: LedgerLine) -> Shown | None:
        return line.to_data()

    def dispute(self, dispute: Dispute) -> Shown | None:
        return dispute.to_data()

    def unknown(self, error: UnknownSubject, what: str, name: str) -> UnknownSubject:
        """The error for a subject that does not exist, or that the caller may not see."""
        return error


def seen(shown: Iterable[Shown | None]) -> Iterator[Shown]:
    return (answer for answer in shown if answer is not None)
