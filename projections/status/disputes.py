"""Disputes, each with its thread and where it stands."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import Field

from capwatch.events.disputes import DISPUTE_STEPS, DisputeSettled, DisputeStep
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.findings import month_in
from capwatch.projections.engine.history import History
from capwatch.projections.notices.pending import pending_findings
from capwatch.tariff.exact import cents, exact

DisputeState = Literal["open", "settled", "rejected", "withdrawn", "lapsed"]
Side = Literal["party", "monitor"]

_ENDINGS: dict[str, DisputeState] = {"settled": "settled", "rejected": "rejected", "withdrawn": "withdrawn"}
_BY_THE_PARTY = ("opened", "supplemented", "withdrawn")


class ThreadStep(Answer):
    """One step of a dispute. A participant is not told who at the monitor took it."""

    event: str
    time: datetime
    step: Literal["opened", "supplemented", "withdrawn", "answered", "held", "settled", "rejected"]
    side: Side
    by: str | None
    reason: str
    amount: Figure | None


class Dispute(Answer):
    """One party's dispute of a finding. An open one has `lapsed` if the finding no longer stands."""

    finding: str
    month: Month
    party: str
    state: DisputeState
    waits_for: Side | None = Field(description="Whose turn it is, while the dispute is open.")
    opened_at: datetime
    reason: str = Field(description="The reason that it was last opened with.")
    settled_amount: Figure | None
    thread: list[ThreadStep]


def dispute_steps(history: History, month: str | None = None, finding: str | None = None) -> list[DisputeStep]:
    """The steps that have not been retracted, oldest first."""
    types = [kind.type_name for kind in DISPUTE_STEPS]
    held = history.fact_cache.current.read(types, month_in(finding) if finding else month, finding)
    steps = (one.fact for found in held.values() for one in found if isinstance(one.fact, DisputeStep))
    return sorted(steps, key=lambda step: (step.time, step.id))


def disputes(history: History, month: str | None = None, finding: str | None = None) -> list[Dispute]:
    """Every dispute, or those of a month's findings or of one finding, oldest first."""
    threads: dict[tuple[str, str], list[DisputeStep]] = {}
    for step in dispute_steps(history, month, finding):
        threads.setdefault((step.finding, step.party), []).append(step)
    months = {month_in(id_) for id_, _ in threads}
    standing = {one.id for one in history.findings(months)} if months else set()
    for gone_in in {month_in(id_) for id_, _ in threads if id_ not in standing}:
        standing.update(one.id for one in pending_findings(history, gone_in))
    found = (_dispute(steps, id_ in standing) for (id_, _), steps in threads.items())
    return [one for one in found if one and month in (None, one.month)]


def disputed_findings(history: History, month: str | None = None) -> set[str]:
    """The ids of the findings that have an open dispute."""
    return {one.finding for one in disputes(history, month) if one.state == "open"}


def _thread_step(step: DisputeStep) -> ThreadStep:
    name = step.type.removeprefix("dispute.")
    fields = {"event": step.id, "step": name, "side": "party" if name in _BY_THE_PARTY else "monitor"}
    amount = str(cents(exact(step.amount))) if isinstance(step, DisputeSettled) else None
    return ThreadStep.model_validate(fields | step.model_dump(include={"time", "by", "reason"}) | {"amount": amount})


def _dispute(steps: Sequence[DisputeStep], stands: bool) -> Dispute | None:
    """The dispute that these steps make. None if its opening was retracted."""
    thread = [_thread_step(step) for step in steps]
    openings = [index for index, one in enumerate(thread) if one.step == "opened"]
    if not openings:
        return None
    opening, since = thread[openings[-1]], thread[openings[-1] :]
    ending = next((one for one in reversed(since) if one.step in _ENDINGS), None)
    state: DisputeState = _ENDINGS[ending.step] if ending else "open" if stands else "lapsed"
    return Dispute(
        finding=steps[0].finding,
        month=steps[0].anchor,
        party=steps[0].party,
        state=state,
        waits_for=None if state != "open" else "party" if since[-1].step == "answered" else "monitor",
        opened_at=opening.time,
        reason=opening.reason,
        settled_amount=ending.amount if ending else None,
        thread=thread,
    )
