"""A finding with every reading, input and step behind it."""

from typing import Any

from capwatch.projections.engine.findings import KINDS
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.projections.status.auction import explain_book
from capwatch.tariff.trace import Trace


def explanation(history: History, finding_id: str) -> dict[str, Any]:
    finding = history.finding(finding_id)
    if finding is None:
        raise UnknownSubject(f"no finding {finding_id!r} stands")
    book = Trace()
    for month in sorted({run["month"] for run in finding.trace.runs}):
        explain_book(history.context(month), book)
    trace = finding.trace.to_data()
    rest = [entry for event, entry in book.inputs.items() if event not in finding.trace.inputs]
    return finding.to_data() | {"title": KINDS[finding.kind].title} | trace | {"book": rest}
