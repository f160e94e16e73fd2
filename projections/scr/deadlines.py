"""The ISO's requests for an SCR's data, as deadlines of its RIP."""

from collections.abc import Iterator
from datetime import date

from capwatch.events.market import ResourceRegistered
from capwatch.events.scr import ScrDataProvided, ScrDataRequested, ScrEnrolled
from capwatch.projections.engine.deadlines import Deadline, deadline_source, monthly_deadline_source
from capwatch.projections.engine.facts import D
from capwatch.projections.engine.history import History
from capwatch.tariff import scr_floor

UNKNOWN_RIP = "(RIP unknown)"


def _in_force(history: History, kind: type[D], subject: str, month: str) -> D | None:
    """The last record to have started by the month. Data may be asked for ahead of the first, which then serves."""
    logged = history.fact_cache.current.read([kind.type_name], None, subject)[kind.type_name]
    records = [one.fact for one in logged if isinstance(one.fact, kind)]
    return next((one for one in reversed(records) if one.from_ <= month), records[0] if records else None)


def _deadline(history: History, request: ScrDataRequested, answered_on: date | None) -> Deadline:
    enrolled = _in_force(history, ScrEnrolled, request.scr, request.anchor)
    resource = _in_force(history, ResourceRegistered, enrolled.ptid, request.anchor) if enrolled else None
    rip = resource.responsible_party if resource else UNKNOWN_RIP
    return Deadline(
        "Provide the SCR's data", scr_floor.SECTION, f"SCR {request.scr}", rip, request.deadline, answered_on
    )


def _answers(history: History) -> dict[str, date]:
    return {answer.key: answer.on for answer in history.fact_cache.timeline(ScrDataProvided)}


@deadline_source
def unanswered_data_requests(history: History) -> Iterator[Deadline]:
    """The deadlines of unanswered requests. However old it is, such a request keeps its SCR ineligible."""
    answered, requests = _answers(history), history.fact_cache.timeline(ScrDataRequested)
    return (_deadline(history, request, None) for request in requests if request.key not in answered)


@monthly_deadline_source(ScrDataRequested)
def answered_data_requests(history: History, month: str) -> Iterator[Deadline]:
    answered = _answers(history)
    for request in history.fact_cache.timeline(ScrDataRequested):
        if request.anchor == month and request.key in answered:
            yield _deadline(history, request, answered[request.key])
