"""A finding's explanation, with the events from which a fresh install arrives at the same finding."""

import json
from collections.abc import Iterable, Iterator
from importlib.metadata import version

from pydantic import Field
from sqlalchemy import select

from capwatch.events.base import NO_MONTH, Fact, MonthlyFact
from capwatch.events.calendar import month_range, period_months, period_of, shift
from capwatch.events.close import BlockerDismissed, CorrectionExplained, ReviewAssigned, ReviewCommented
from capwatch.events.codec import fact_types
from capwatch.events.decisions import Outcome
from capwatch.events.delivery import ContactSet, DeliverySwitched
from capwatch.events.market import AuctionCleared
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.catalog import rules_digest
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.projections.engine.source import LoggedFact
from capwatch.projections.status.explanation import explanation
from capwatch.services.common.errors import UserError
from capwatch.services.queries.explanation_text import explanation_text
from capwatch.services.queries.findings import ExplainedFinding, explain
from capwatch.services.queries.view import View
from capwatch.services.store.tables import log
from capwatch.services.tables.json_events import EVIDENCE_FORMAT

VERSION = 1
_RECENT_MONTHS = 18
# The monitor's private notes change no finding, and must not travel in a file that goes to a party.
_NOTES = {
    kind.type_name
    for kind in (BlockerDismissed, ContactSet, CorrectionExplained, DeliverySwitched, ReviewAssigned, ReviewCommented)
}


class EvidenceHead(Answer):
    """What an evidence file says of its finding. The events that reproduce it follow."""

    format: str
    version: int
    finding: str
    outcome: Outcome
    amount: Figure | None
    reproduce: list[str] = Field(description="The commands that arrive at the finding from this file alone.")
    release: str
    rules_digest: str
    position: int
    log_hash: str
    text: list[str] = Field(description="The explanation, a line to an item.")
    explanation: ExplainedFinding


def evidence(view: View, finding: str) -> tuple[EvidenceHead, list[Fact]]:
    """What the file says of the finding, and its events: the smallest of a few sets that proves to be enough."""
    explained = explain(view, finding)
    facts = next((facts for facts in _candidates(view, explained) if _reproduces(facts, explained)), None)
    if facts is None:
        raise UserError(f"{finding} does not follow from the log's events; run `capwatch verify`")
    head = EvidenceHead(
        format=EVIDENCE_FORMAT,
        version=VERSION,
        finding=explained.id,
        outcome=explained.outcome,
        amount=explained.amount,
        reproduce=["capwatch --db fresh.db ingest THIS_FILE", f"capwatch --db fresh.db explain {explained.id}"],
        release=version("capwatch"),
        rules_digest=rules_digest(),
        position=view.position,
        log_hash=(view.connection.scalar(select(log.c.hash).where(log.c.position == view.position)) or b"").hex(),
        text=explanation_text(explained, book=False).split("\n"),
        explanation=explained,
    )
    return head, facts


def evidence_bytes(head: EvidenceHead, facts: list[Fact]) -> Iterator[bytes]:
    """One JSON object, with an event to a line."""
    yield json.dumps(head.to_data(), indent=2, ensure_ascii=False).removesuffix("\n}").encode() + b',\n  "events": ['
    for number, fact in enumerate(facts):
        yield b"," * bool(number) + b"\n    " + fact.to_json()
    yield b"\n  ]\n}\n"


def _reproduces(facts: list[Fact], explained: ExplainedFinding) -> bool:
    """Whether some events give the whole explanation again, and not just the amount."""
    try:
        return explanation(History.of(facts), explained.id).to_data().items() <= explained.to_data().items()
    except UnknownSubject:
        return False


def _candidates(view: View, explained: ExplainedFinding) -> Iterator[list[Fact]]:
    """Ever larger sets of events that may reproduce a finding.

    Each set holds the one before it. A finding's offers and terms are confidential, so fewer is better.
    """
    current = view.history.fact_cache.current
    cited = {entry.event for entry in (*explained.inputs, *explained.book)}
    chosen = {
        logged.fact.id: logged
        for name, month in {bucket[:2] for bucket in current.source.locate(cited).values()}
        for logged in current.source.read([name], month)
        if logged.fact.id in cited
    }
    size = 0
    for more in _widenings(view, explained):
        chosen |= {logged.fact.id: logged for logged in more}
        if len(chosen) > size:
            size = len(chosen)
            yield [logged.fact for logged in sorted(chosen.values(), key=lambda logged: logged.position)]


def _latest_records(history: History, months: Iterable[str]) -> list[LoggedFact]:
    """Of each lasting fact, the last record to have started by each of these months."""
    tables = (table for month in months for table in history.context(month).facts.tables.values())
    positions = {position for table in tables for position, _ in table.values()}
    return list(map(LoggedFact._make, history.fact_cache.current.source.fetch(positions).items()))


def _widenings(view: View, explained: ExplainedFinding) -> Iterator[list[LoggedFact]]:
    current, month = view.history.fact_cache.current, explained.month
    monthly = [name for name, model in fact_types().items() if issubclass(model, MonthlyFact)]
    others = [name for name in fact_types() if name not in monthly and name not in {EventRetracted.type_name, *_NOTES}]

    def held(types: list[str], months: Iterable[str | None], subject: str | None = None) -> list[LoggedFact]:
        return [one for when in months for found in current.read(types, when, subject).values() for one in found]

    yield []
    # Registrations, enrollments and the like: recent ones, those in force, and those about the finding's subjects.
    months = sorted({month, *(run.month for run in explained.runs)})
    subjects = (explained.id, *explained.ptids, *explained.scrs)
    about = [one for subject in subjects for one in held(others, [None], subject)]
    latest = [one for one in _latest_records(view.history, months) if one.fact.type in others]
    recent = month_range(shift(months[0], -_RECENT_MONTHS), months[-1])
    yield held(others, [NO_MONTH, *recent]) + latest + [one for one in about if one.fact.anchor <= months[-1]]
    yield held(monthly, months)
    # A counter rests on its own PTIDs' earlier offers, and on the prices of those months.
    earlier = [one for one in view.history.months if one < month]
    own = [one for ptid in explained.ptids for one in held(monthly, [None], ptid) if one.fact.anchor < month]
    yield own + held([AuctionCleared.type_name], earlier)
    yield held(others, [one for one in view.history.months if one <= months[-1]])
    yield held(monthly, period_months(period_of(month))) + held(others, [None])
    yield held(monthly, earlier)
    yield list(current.source.read(fact_types().keys() - _NOTES, None))
