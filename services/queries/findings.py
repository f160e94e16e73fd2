"""Findings, their explanations, and what was decided about them."""

from collections.abc import Collection

from pydantic import Field

from capwatch.events.codec import printable, suggestion
from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import KINDS
from capwatch.projections.status.explanation import Explanation, explanation
from capwatch.projections.status.finding import FindingAnswer
from capwatch.projections.status.later_orders import Caution, caution
from capwatch.projections.status.other_readings import OtherReading, other_readings
from capwatch.services.common.errors import UserError
from capwatch.services.queries.entries import decisions_of
from capwatch.services.queries.log_entry import Notice, RecordedFinding
from capwatch.services.queries.view import View


class ExplainedFinding(Explanation):
    """A finding with its clause, the readings used, each input with its event id, and each step with its numbers."""

    later_orders: Caution | None = Field(description="Null unless an order not yet loaded or declined may reach it.")
    other_readings: list[OtherReading] | None = Field(description="Null unless they were asked for.")
    withheld: int = Field(default=0, description="How many lines a participant is not shown.")
    position: int = Field(description="The log position that the answer reflects.")


def findings(
    view: View,
    month: str | None = None,
    party: str | None = None,
    kind: str | None = None,
    among: Collection[str] | None = None,
) -> list[FindingAnswer]:
    """The findings by month, kind and party. A group's finding is listed for each party at fault."""
    found = view.history.findings([month] if month else None)
    found = found if among is None else [one for one in found if not set(one.parties).isdisjoint(among)]
    if kind is not None and kind not in KINDS:
        raise UserError(f"unknown kind {kind!r}{suggestion(kind, KINDS)}; the kinds are {', '.join(sorted(KINDS))}")
    return [
        FindingAnswer.of(one) for one in found if kind in (None, one.kind) and (party is None or party in one.parties)
    ]


def finding_history(view: View, finding: str) -> list[RecordedFinding]:
    """Each time the finding was recorded as new, changed or withdrawn, oldest first."""
    return decisions_of(view, [FindingRecorded], finding=printable(finding))


def explain(view: View, finding: str, *, with_other_readings: bool = False) -> ExplainedFinding:
    history, id_ = view.history, printable(finding)
    if (found := history.finding(id_)) is None:
        stood = [one.event.as_of for one in finding_history(view, id_) if one.event.action != "withdrawn"]
        before = f" now; it did at position {stood[-1]} of the log" if stood else ""
        raise UnknownSubject(f"no finding {id_!r} stands{before}")
    return ExplainedFinding(
        **dict(explanation(history, id_)),
        later_orders=caution(history, [found]),
        other_readings=other_readings(history, found) if with_other_readings else None,
        position=view.position,
    )


def notices(view: View, month: str | None = None, party: str | None = None, finding: str | None = None) -> list[Notice]:
    """The notices that were sent, oldest first."""
    sent = decisions_of(view, [NoticeSent], month, finding)
    return [notice for notice in sent if party in (None, notice.event.party)]
