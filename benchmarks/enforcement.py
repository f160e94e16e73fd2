"""The monitor's and the payers' part of the benchmark's history: one charge a period, worked through to its payment."""

from collections.abc import Iterator

from benchmarks.conduct import OVERSOLD, Fields, event
from capwatch.events.calendar import shift
from capwatch.projections.engine.findings import Finding


def period(month: str, party: str) -> Iterator[Fields]:
    """`party` answers for the PTID that is found to have sold too much in this month."""
    finding = Finding("retrospective_shortfall", month, "penalty", "", "", party, OVERSOLD).id
    signed = {"finding": finding, "reason": "Invented", "by": "desk"}
    yield event("review.assigned", finding=finding, assignee="desk", by="desk")
    yield event("review.commented", finding=finding, text="Invented", by="desk")
    for act in ("penalty.held", "penalty.released", "penalty.waived", "penalty.reinstated", "notice.approved"):
        yield event(act, **signed)
    for step in ("opened", "supplemented", "answered", "withdrawn", "opened", "rejected"):
        yield event(f"dispute.{step}", party=party, **signed)
    # These would change the amount or hold it, so each is retracted.
    undone = {"review.settled": {"amount": 1}, "dispute.settled": {"amount": 1, "party": party}}
    for name, fields in (undone | {"dispute.held": {"hold": "none", "party": party}}).items():
        id_ = f"{month}-{name}"
        yield event(name, id=id_, **signed | fields)
        yield event("event.retracted", id=f"{id_}-undone", event=id_)
        yield event("correction.explained", event=f"{id_}-undone", corrects=id_, reason="Invented", by="desk")
    yield event("blocker.dismissed", blocker=f"B-{month}", reason="Invented", by="desk")
    paid_on = f"{shift(month, 2)}-10"
    yield event("penalty.paid", finding=finding, reference="P1", amount=10_000, on=paid_on)
    yield event("penalty.refunded", finding=finding, reference="R1", amount=100, on=paid_on)
