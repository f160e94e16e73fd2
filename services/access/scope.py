"""What a caller may see of each answer. This is the monitor's scope; `GroupScope` is a participant's."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeVar

from sqlalchemy import ColumnElement

from capwatch.events.base import Event, Fact
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.ledger.status import Penalty
from capwatch.projections.offer_check.check import OfferCheck
from capwatch.projections.shortfalls.suspension import SuspensionStatus
from capwatch.projections.status.auction import AuctionStatus, auction_status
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
from capwatch.services.queries.findings import ExplainedFinding, explain
from capwatch.services.queries.ledger import LedgerLine
from capwatch.services.queries.log_entry import LogEntry
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import WhatIf, what_if_changes

A = TypeVar("A", bound=Answer)
E = TypeVar("E", bound=Event)
L = TypeVar("L", bound=LedgerLine)
G = TypeVar("G", bound=GroupStatus)
R = TypeVar("R", bound=FloorStatus | OfferCheck)


class Scope:
    """The monitor's scope, which shows everything.

    In a narrower scope, a method gives None for what the caller may not know to exist.
    """

    def __init__(self, view: View) -> None:
        self.view = view

    def finding(self, finding: FindingAnswer) -> FindingAnswer | None:
        return finding

    def explanation(self, finding: str, *, with_other_readings: bool = False) -> ExplainedFinding | None:
        return explain(self.view, finding, with_other_readings=with_other_readings)

    def entry(self, entry: LogEntry[E]) -> LogEntry[E] | None:
        """An entry of the log: a fact, a notice or any other decision."""
        return entry

    def may_read(self, fact: Fact) -> bool:
        return True

    def log_conditions(self) -> Sequence[ColumnElement[bool]]:
        """SQL conditions that filter out most of the rows that `entry` would refuse."""
        return ()

    def scrs(self) -> Collection[str] | None:
        """The only SCRs that the caller may see in any month. None if it may see them all."""
        return None

    def parties(self) -> Sequence[str] | None:
        """Every party whose findings may be shown, and perhaps more. None stands for all."""
        return None

    def months_with_penalties(self) -> Sequence[str | None]:
        """The months in which to look for penalties. None stands for all."""
        return [None]

    def auction(self, month: str) -> AuctionStatus:
        return auction_status(self.view.history, month)

    def estimate(self, month: str | None, party: str | None) -> Estimate:
        return estimate(self.view.what_if, month, party)

    def what_if(self, facts: Sequence[Fact], *, estimated: bool, keep_published: bool) -> WhatIf:
        ask = estimated_what_if if estimated else what_if_changes
        return ask(self.view.what_if, facts, keep_published=keep_published)

    def scr(self, status: ScrStatus) -> ScrStatus | None:
        return status

    def resource(self, status: R) -> R | None:
        return status

    def party(self, status: G) -> G | None:
        return status

    def sale(self, status: SaleStatus) -> SaleStatus | None:
        return status

    def measure(self, status: MeasureStatus) -> MeasureStatus | None:
        return status

    def suspension(self, status: SuspensionStatus) -> SuspensionStatus | None:
        return status

    def overview(self, overview: Overview) -> Overview:
        return overview

    def deadline(self, deadline: CalendarEntry) -> CalendarEntry | None:
        return deadline

    def penalty(self, penalty: Penalty) -> Penalty | None:
        return penalty

    def money(self, line: L) -> L | None:
        return line

    def dispute(self, dispute: Dispute) -> Dispute | None:
        return dispute

    def unknown(self, error: UnknownSubject, what: str, name: str) -> UnknownSubject:
        """The error for a subject that does not exist, or that the caller may not see."""
        return error


def seen(shown: Iterable[A | None]) -> Iterator[A]:
    return (answer for answer in shown if answer is not None)
