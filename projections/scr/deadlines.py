"""The ISO's requests for an SCR's data, as deadlines of its RIP."""

from collections.abc import Iterator

from capwatch.events.market import ResourceRegistered
from capwatch.events.scr import ScrDataProvided, ScrDataRequested, ScrEnrolled
from capwatch.projections.engine.deadlines import Deadline, deadline_source
from capwatch.projections.engine.facts import D
from capwatch.projections.engine.history import History
from capwatch.tariff import scr_floor

UNKNOWN_RIP = "(RIP unknown)"


def _in_force(history: History, kind: type[D], subject: str, month: str) -> D | None:
    """The last record to have started by the month. Data may be asked for ahead of the first, which then serves."""
    logged = history.fact_cache.current.read([kind.type_name], None, subject)[kind.type_name]
    records = [one.fact for one in logged if isinstance(one.fact, kind)]
    return next((one for one in reversed(records) if one.from_ <= month), records[0] if records else None)


@deadline_source
def data_deadlines(history: History) -> Iterator[Deadline]:
    fact_cache = history.fact_cache
    if not (requests := fact_cache.timeline(ScrDataRequested)):
        return
    answered = {answer.key: answer.on for answer in fact_cache.timeline(ScrDataProvided)}
    for request in requests:
        enrolled = _in_force(history, ScrEnrolled, request.scr, request.anchor)
        resource = _in_force(history, ResourceRegistered, enrolled.ptid, request.anchor) if enrolled else None
        yield Deadline(
            "Provide the SCR's data",
            scr_floor.SECTION,
            f"SCR {request.scr}",
            resource.responsible_party if resource else UNKNOWN_RIP,
            request.deadline,
            answered.get(request.key),
        )
