"""Everything that holds up a month. To add a kind, write a function like these and list it in `SOURCES`."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from capwatch.events.close import BlockerDismissed
from capwatch.events.market import ResourceRegistered
from capwatch.events.scr import ScrEnrolled
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.failures import EVALUATION_FAILED, confined
from capwatch.projections.engine.findings import MISSING_DATA, Finding
from capwatch.projections.feeds.lost_events import unacknowledged_losses
from capwatch.projections.ledger.settling import chargeable
from capwatch.projections.market.checks import PRICE_MISMATCH
from capwatch.services.close.absent_supply import absent_supply
from capwatch.services.close.blocker import ISO, Blocker
from capwatch.services.close.iso_postings import absent_postings
from capwatch.services.close.undelivered import parked_messages, undelivered
from capwatch.services.queries.dead_letters import open_letters_with_text
from capwatch.services.queries.view import View

Source = Callable[[View, str], Iterable[Blocker]]

# A refused message may not parse, so its month and PTID are looked for in its text.
_MONTH_NAMED = re.compile(r'"(month|from)"\s*:\s*"(\d{4}-(?:0[1-9]|1[0-2]))"')
_PTID_NAMED = re.compile(r'"ptid"\s*:\s*"?([^",}\s]{1,200})')


def _responsible(context: MonthContext, ptid: str | None) -> str | None:
    resource = context.facts.latest(ResourceRegistered, ptid) if ptid else None
    return resource.responsible_party if resource else None


def _remedy(finding: Finding) -> str:
    if finding.kind == PRICE_MISMATCH.name:
        return "The offers, certifications or curves that we lack, or corrected prices."
    if finding.kind == MISSING_DATA.name:
        lacking = finding.summary.removeprefix("Missing: ")
        return lacking[:1].upper() + lacking[1:]
    return "A correction or a retraction of the fact that is wrong."


def _data_findings(view: View, month: str) -> Iterator[Blocker]:
    """Open findings about the data. One may name its `sender` and `remedy` in its details."""
    context = view.history.context(month)
    # Nobody knows what lost events were about, so they hold up every month.
    losses = [one for one in unacknowledged_losses(view.history) if one.month != month]
    for finding in (*view.history.findings([month]), *losses):
        if finding.outcome == "review" and not chargeable(finding.kind, finding.party):
            enrolled = context.facts.latest(ScrEnrolled, finding.scrs[0]) if finding.scrs else None
            ptid = finding.ptids[0] if finding.ptids else enrolled.ptid if enrolled else None
            yield Blocker(
                kind="data_finding",
                month=month,
                subject=finding.subject or finding.kind,
                party=finding.details.get("sender") or finding.party or _responsible(context, ptid) or ISO,
                ptid=ptid,
                what=finding.summary,
                send=finding.details.get("remedy") or _remedy(finding),
                finding=finding.id,
            )


def _bears_on(text: str, month: str) -> bool:
    """Whether a dead letter may concern a month. A message that names no month may be about any."""
    named = _MONTH_NAMED.findall(text)
    return not named or any(one == month or (field == "from" and one < month) for field, one in named)


def _dead_letters(view: View, month: str) -> Iterator[Blocker]:
    context = view.history.context(month)
    for letter, text in open_letters_with_text(view):
        if _bears_on(text, month):
            ptid = named[1] if (named := _PTID_NAMED.search(text)) else None
            yield Blocker(
                kind="dead_letter",
                month=None,
                subject=letter.id,
                party=_responsible(context, ptid) or letter.origin,
                ptid=ptid,
                what=f"A message from {letter.origin} was refused: {letter.reason}",
                send="The message again, put right; or the monitor mends and replays it.",
                dead_letter=letter.id,
            )


SOURCES: list[Source] = [
    lambda view, month: absent_supply(view.history, month),
    lambda view, month: absent_postings(view.history, month),
    _dead_letters,
    _data_findings,
    undelivered,
    parked_messages,
]


class Blockers(NamedTuple):
    open: list[Blocker]
    dismissed: list[tuple[Blocker, BlockerDismissed]]


def _without_repeats(found: list[Blocker]) -> list[Blocker]:
    """The blockers, less each finding that only says again what the ISO's absent postings do."""
    said = {"demand curves" for one in found if one.kind == "missing_curve"}
    said |= {f"shares of {one.subject}" for one in found if one.kind == "missing_shares"}
    return [one for one in found if one.kind != "data_finding" or one.subject not in said]


def _dismissals(view: View) -> dict[str, BlockerDismissed]:
    return {one.blocker: one for one in view.history.fact_cache.timeline(BlockerDismissed)}


def still_open(view: View, found: list[Blocker]) -> list[Blocker]:
    """The blockers that the monitor has not dismissed. A finding is settled instead."""
    dismissals = _dismissals(view)
    return [one for one in found if one.finding or one.id not in dismissals]


def blockers(view: View, month: str) -> Blockers:
    """A month's blockers.

    Causes come before their effects: a missing offer before the price mismatch that follows from it.
    """
    found, faults = list[Blocker](), list[Exception]()
    for source in SOURCES:
        with confined(faults):
            found += source(view, month)
    # A fault that the evaluation met too is a blocker already, as a finding.
    if faults and not any(one.kind == EVALUATION_FAILED.name for one in view.history.findings([month])):
        raise faults[0]
    standing, dismissals = still_open(view, found), _dismissals(view)
    dismissed = [(one, dismissals[one.id]) for one in found if one.finding is None and one.id in dismissals]
    return Blockers(_without_repeats(standing), dismissed)
