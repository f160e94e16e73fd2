"""Why a notice is revised or withdrawn: the facts about its subjects that the log has taken since it was sent.

A fact is named, never quoted, and only if it is public or about something that the notices themselves name.
"""

from collections.abc import Collection, Iterator

from capwatch.events.base import EVENT_TYPES, NO_MONTH, Fact, MonthlyFact
from capwatch.events.calendar import month_name
from capwatch.events.decisions import NoticeSent
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.facts import type_names
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.source import FactBucket, Source

_MOST_NAMED = 8
_PUBLIC = {
    "auction.cleared": "the auction's result",
    "demand_curve.posted": "the {} demand curve",
    "rule.amended": "the rule parameter {}",
}
_ACTS = {
    "review.settled": "the monitor's settlement of the review",
    "dispute.settled": "the monitor's settlement of the dispute",
    "penalty.waived": "the monitor's waiver",
    "penalty.reinstated": "the end of the monitor's waiver",
}
_NAMES = {
    "offer.submitted": "the offer at PTID {}",
    "award.published": "the award at PTID {}",
    "capacity.certified": "the certified capacity at PTID {}",
    "resource.registered": "the registration of PTID {}",
    "ucap.qualified": "the qualified UCAP of PTID {}",
    "ucap.verified": "the verified UCAP of PTID {}",
    "shortfall.covered": "the cover for a shortfall at PTID {}",
    "delivery.failed": "a failure to deliver at PTID {}",
    "scr.enrolled": "the enrollment of SCR {}",
    "external_sale.reported": "the report of sale {}",
    "affiliation.declared": "an affiliation of {}",
    "pivotal.determined": "the ISO's determination of whether {} is pivotal",
    **_PUBLIC,
    **_ACTS,
}


def reasons(source: Source, earlier: NoticeSent, finding: Finding | None = None) -> list[str]:
    """Each as a clause of a sentence, oldest first. `finding` is what stands now, if anything does."""
    subjects = {earlier.finding, earlier.party, *earlier.ptids, *earlier.scrs}
    if finding:
        subjects |= {finding.subject, *finding.parties, *finding.ptids, *finding.scrs} - {""}
    changes = sorted([*_stated(source, earlier, subjects), *_retracted(source, earlier, subjects)])
    named = list(dict.fromkeys(text for _, text in changes))
    more = len(named) - _MOST_NAMED
    return named if more < 2 else [*named[:_MOST_NAMED], f"{more} more facts have changed"]


def _stated(source: Source, earlier: NoticeSent, subjects: Collection[str]) -> Iterator[tuple[int, str]]:
    logged = [one for subject in subjects for one in source.read(type_names(Fact), None, subject)]
    logged += source.read(_PUBLIC, None)
    known = {(fact.type, fact.anchor, fact.key) for position, fact in logged if position <= earlier.as_of}
    for position, fact in logged:
        if position > earlier.as_of and _bears_on(bucket := FactBucket.of(fact), earlier, subjects):
            verb = "corrected" if (fact.type, fact.anchor, fact.key) in known else "recorded"
            yield position, f"{_named(bucket)} has been {verb}"


def _retracted(source: Source, earlier: NoticeSent, subjects: Collection[str]) -> Iterator[tuple[int, str]]:
    retractions = source.read([EventRetracted.type_name], NO_MONTH)
    since = {fact.subject: position for position, fact in retractions if position > earlier.as_of}
    for event, bucket in source.locate(since).items() if since else ():
        if _bears_on(bucket, earlier, subjects):
            yield since[event], f"a record of {_named(bucket)} has been retracted"


def _bears_on(bucket: FactBucket, earlier: NoticeSent, subjects: Collection[str]) -> bool:
    if bucket.month > earlier.month or bucket.type in _PUBLIC:
        return bucket.month <= earlier.month
    if bucket.subject == earlier.finding:  # Comments, disputes and payments change no amount.
        return bucket.type in _ACTS
    return bucket.subject in subjects and not getattr(EVENT_TYPES[bucket.type], "monitor_only", True)


def _named(bucket: FactBucket) -> str:
    name = _NAMES.get(bucket.type, f"the {bucket.type} event about {{}}").format(bucket.subject)
    if bucket.month == NO_MONTH or bucket.type in _ACTS:
        return name
    return f"{name} {'for' if issubclass(EVENT_TYPES[bucket.type], MonthlyFact) else 'from'} {month_name(bucket.month)}"
