"""What belongs to a party's control group, month by month."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar, cast

from sqlalchemy import select

from capwatch.events.base import EVENT_TYPES, NO_MONTH, DatedFact, Fact, LastingFact
from capwatch.events.calendar import month_of, shift
from capwatch.events.codec import read_stored
from capwatch.events.market import AffiliationDeclared, ResourceRegistered
from capwatch.events.scr import ScrEnrolled
from capwatch.events.withholding import ExternalSaleReported
from capwatch.projections.engine.source import CurrentFacts, MemorySource
from capwatch.services.queries.view import View
from capwatch.services.store.tables import log
from capwatch.tariff.affiliates import Group, affiliated_groups

D = TypeVar("D", bound=DatedFact)
Fields = Mapping[str, Any]

# What the ISO publishes. Any other fact that names no party, PTID, SCR or sale is the monitor's alone.
PUBLIC = {
    *("auction.cleared", "certification_deadline.set", "clock.advanced", "interest_rate.posted", "rule.amended"),
    *("curve_basis.approved", "curve_inputs.determined", "curve_review.step_completed", "curve_review.step_scheduled"),
    *("demand_curve.posted", "reference_level.posted", "zone.proposed", "zone.started"),
}
# After this many SCRs, reading every enrollment is cheaper.
_SINGLE_LOOKUPS = 1_000


def _by_key(timeline: Iterable[D]) -> dict[str, list[D]]:
    keyed: dict[str, list[D]] = {}
    for fact in timeline:
        keyed.setdefault(fact.key, []).append(fact)
    return keyed


def _in_force(records: Sequence[D], month: str) -> D | None:
    latest = next((one for one in reversed(records) if one.from_ <= month), None)
    return latest if latest and (latest.to or month) >= month else None


def _nearest(records: Sequence[DatedFact], month: str) -> str:
    """The month itself if a record is in force; else the last before it, or the first after it, in which one is."""
    latest = next((one for one in reversed(records) if one.from_ <= month), None)
    return min(month, latest.to or month) if latest else records[0].from_ if records else month


class Ownership:
    """`view` must be the log as it is now, so that looking back never revives an affiliation that was a mistake."""

    def __init__(self, view: View, party: str) -> None:
        self._view, self.party, self._fact_cache = view, party, view.history.fact_cache
        self._groups: dict[str, Group] = {}
        self._enrollments: dict[str, list[ScrEnrolled]] = {}

    def group(self, month: str) -> Group:
        if month not in self._groups:
            links = filter(None, (_in_force(records, month) for records in self._affiliations.values()))
            self._groups[month] = affiliated_groups(links).of(self.party)
        return self._groups[month]

    def ptid(self, ptid: str, month: str) -> bool:
        registration = _in_force(self._registrations.get(ptid, ()), month)
        return registration is not None and registration.responsible_party in self.group(month)

    def ptid_around(self, ptid: str, month: str) -> bool:
        """As `ptid`, but a month in which it is not registered goes by the nearest in which it is."""
        return self.ptid(ptid, _nearest(self._registrations.get(ptid, ()), month))

    def registered(self, ptid: str, month: str) -> bool:
        return _in_force(self._registrations.get(ptid, ()), month) is not None

    def scr(self, scr: str, month: str) -> bool:
        """A month in which it is not enrolled goes by the nearest in which it is."""
        records = self._enrolled(scr)
        enrollment = _in_force(records, nearest := _nearest(records, month))
        return enrollment is not None and self.ptid(enrollment.ptid, nearest)

    def inherited(self, scr: str) -> str | None:
        """The month in which the group took over an SCR that was first enrolled by another."""
        records = self._enrolled(scr)
        months = sorted({*(one.from_ for one in records), *self._gains})
        ours = next((month for month in months if _in_force(records, month) and self.scr(scr, month)), None)
        return ours if records and ours != records[0].from_ else None

    def sale(self, sale: str) -> bool:
        """Its terms cover the whole Comparison Period, so it must be the group's at both ends."""
        reported = self._sales.get(sale)
        return (
            reported is not None and self.ptid(reported.ptid, reported.from_) and self.ptid(reported.ptid, reported.to)
        )

    def fact(self, event: Fields, anchor: str) -> bool:
        """Whether the group may read a fact, given as its fields and the month that the log files it under."""
        model = EVENT_TYPES[event["type"]]
        if model.type_name in PUBLIC or not issubclass(model, Fact):
            return model.type_name in PUBLIC
        if model.monitor_only:
            return False
        if "ptid" in event and "party" not in event and event["ptid"] not in self._ever_ptids:
            return False
        if anchor == NO_MONTH:
            return self._standing(event)
        if self._named(event, anchor):
            return True
        later = (month for month in self._gains if anchor < month <= (event.get("to") or month))
        return issubclass(model, LastingFact) and any(
            self._named(event, month) and self._holds(event, month) for month in later
        )

    def _named(self, event: Fields, month: str) -> bool:
        """The first of these that a fact names says whose it is: an offer is its seller's, whoever has the PTID."""
        if party := event.get("party") or event.get("responsible_party") or event.get("lse"):
            return party in self.group(month)
        if "ptid" in event:
            return self.ptid(event["ptid"], month)
        return "scr" in event and self.scr(event["scr"], month)

    def _standing(self, event: Fields) -> bool:
        if "sale" in event:
            # An earlier version of a sale may be at another PTID.
            return self.sale(event["sale"]) and ("ptid" not in event or self.ptid(event["ptid"], event["from"]))
        about = event.get("starting_month") or event.get("through") or min(event.get("prices", ()), default=None)
        month = about or month_of(datetime.fromisoformat(event["time"]))
        if "ptid" in event and "party" not in event:
            return self.ptid_around(event["ptid"], month)
        return self._named(event, month)

    def _holds(self, event: Fields, month: str) -> bool:
        """Whether a lasting fact that began before the group had its subject is still the one that holds."""
        source, name = self._fact_cache.current.source, event["type"]
        bucket = source.locate([event["id"]]).get(event["id"])
        timeline = (
            [one.fact for one in self._fact_cache.current.read([name], None, bucket.subject)[name]] if bucket else []
        )
        fact = next((one for one in timeline if one.id == event["id"]), None)
        if isinstance(fact, DatedFact):
            return _in_force([cast(DatedFact, one) for one in timeline if one.key == fact.key], month) is fact
        return isinstance(fact, LastingFact) and (fact.last_month or month) >= month

    @cached_property
    def _gains(self) -> list[str]:
        """The months in which the group gained a member or a PTID."""
        linked = {link.from_ for records in self._affiliations.values() for link in records}
        joined = {month for month in linked if set(self.group(month)) - set(self.group(shift(month, -1)))}
        registrations = (one for records in self._registrations.values() for one in records)
        return sorted(joined | {one.from_ for one in registrations if one.responsible_party in self.group(one.from_)})

    @cached_property
    def _ever_ptids(self) -> set[str]:
        """More than the group has ever had, and a quick way to pass over most of the log."""
        anyone = affiliated_groups(self._fact_cache.timeline(AffiliationDeclared)).of(self.party)
        return {one.ptid for one in self._fact_cache.timeline(ResourceRegistered) if one.responsible_party in anyone}

    @cached_property
    def _every_enrollment(self) -> dict[str, list[ScrEnrolled]]:
        return _by_key(self._fact_cache.timeline(ScrEnrolled))

    @cached_property
    def _affiliations(self) -> dict[str, list[AffiliationDeclared]]:
        return _by_key(self._fact_cache.timeline(AffiliationDeclared))

    @cached_property
    def _registrations(self) -> dict[str, list[ResourceRegistered]]:
        return _by_key(self._fact_cache.timeline(ResourceRegistered))

    @cached_property
    def _sales(self) -> dict[str, ExternalSaleReported]:
        return {sale.sale: sale for sale in self._fact_cache.timeline(ExternalSaleReported)}

    def _enrolled(self, scr: str) -> list[ScrEnrolled]:
        if len(self._enrollments) > _SINGLE_LOOKUPS:
            return self._every_enrollment.get(scr, [])
        if scr not in self._enrollments:
            name, view = ScrEnrolled.type_name, self._view
            # Naming every month lets the index go straight to this SCR.
            buckets = (log.c.type == name, log.c.month.in_(view.history.months), log.c.subject == scr)
            bodies = view.connection.scalars(select(log.c.body).where(*buckets, *view.visible))
            versions = (cast(Fact, read_stored(name, body)) for body in bodies)
            standing = MemorySource(one for one in versions if one.id not in self._fact_cache.current.retracted)
            self._enrollments[scr] = [
                cast(ScrEnrolled, one.fact) for one in CurrentFacts(standing).read([name], None)[name]
            ]
        return self._enrollments[scr]
