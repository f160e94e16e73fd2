"""Why a notice is revised or withdrawn: the facts about its subjects that the log has taken since it was sent.

A fact is named, never quoted, and only if it is public or about something that the notices themselves name.
"""

from collections.abc import Collection, Iterable
from functools import cache, cached_property, partial
from itertools import chain
from typing import NamedTuple

from capwatch.events.base import EVENT_TYPES, NO_MONTH, MonthlyFact
from capwatch.events.calendar import month_name
from capwatch.events.decisions import NoticeSent
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.source import FactBucket, LoggedFact, OrderedSource, version_key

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


class _Change(NamedTuple):
    position: int
    bucket: FactBucket
    wording: str


class RevisionReasons:
    """Finds the facts that changed since a notice.

    One correction may revise many notices, so what the log has taken since each position is looked up once.
    """

    def __init__(self, source: OrderedSource) -> None:
        self._source = source
        self._buckets_after = cache(source.filed_after)

    def since(self, earlier: NoticeSent, finding: Finding | None) -> list[str]:
        """The changes since a notice, each as a clause of a sentence, oldest first.

        `finding` is the present one, if any.
        """
        subjects = {earlier.party, *earlier.ptids, *earlier.scrs}
        if finding:
            subjects |= {finding.subject, *finding.parties, *finding.ptids, *finding.scrs} - {""}
        bears = partial(_bears_on, earlier=earlier, subjects=subjects)
        buckets = filter(bears, self._buckets_after(earlier.as_of, earlier.month))
        stated = (_stated(self._source.read([one.type], one.month, one.subject)) for one in buckets)
        every = chain((one for one in self._retractions if bears(one.bucket)), *stated)
        changes = sorted(one for one in every if one.position > earlier.as_of)
        named = list(dict.fromkeys(one.wording.format(_named(one.bucket)) for one in changes))
        more = len(named) - _MOST_NAMED
        return named if more < 2 else [*named[:_MOST_NAMED], f"{more} more facts have changed"]

    @cached_property
    def _retractions(self) -> list[_Change]:
        retractions = self._source.read([EventRetracted.type_name], NO_MONTH)
        positions = {fact.subject: position for position, fact in retractions}
        located = self._source.locate(positions) if positions else {}
        return [
            _Change(positions[event], bucket, "a record of {} has been retracted") for event, bucket in located.items()
        ]


def _stated(logged: Iterable[LoggedFact]) -> list[_Change]:
    changes, keys = [], set()
    for position, fact in sorted(logged, key=lambda one: one.position):
        key = version_key(fact)
        changes.append(
            _Change(position, FactBucket.of(fact), "{} has been " + ("corrected" if key in keys else "recorded"))
        )
        keys.add(key)
    return changes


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
