"""What belongs to a party's control group, month by month."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar, cast

import orjson
from sqlalchemy import ColumnElement, or_, true

from capwatch.events.base import EVENT_TYPES, NO_MONTH, DatedFact, Fact, LastingFact
from capwatch.events.calendar import month_of, shift
from capwatch.events.control import ControlDeclared
from capwatch.events.market import AffiliationDeclared, ResourceRegistered
from capwatch.events.scr import ScrEnrolled
from capwatch.events.withholding import ExternalSaleReported
from capwatch.services.access.own_scrs import Enrollment, Enrollments, enrollments_around
from capwatch.services.queries.view import View
from capwatch.services.store.tables import log
from capwatch.tariff.affiliates import Group, affiliated_groups

D = TypeVar("D", bound=DatedFact)
R = TypeVar("R", bound=DatedFact | Enrollment)
Fields = Mapping[str, Any]

# What the ISO publishes. Any other fact that names no party, PTID, SCR or sale is the monitor's alone.
PUBLIC = {
    *("auction.cleared", "certification_deadline.set", "clock.advanced", "interest_rate.posted", "rule.amended"),
    *("curve_basis.approved", "curve_inputs.determined", "curve_review.step_completed", "curve_review.step_scheduled"),
    *("demand_curve.posted", "reference_level.posted", "zone.proposed", "zone.started"),
    *("auction.scheduled", "order.declined"),
}
# More names than this do not fit in one query.
_MOST_NAMES = 20_000


def _by_key(timeline: Iterable[D]) -> dict[str, list[D]]:
    keyed: dict[str, list[D]] = {}
    for fact in timeline:
        keyed.setdefault(fact.key, []).append(fact)
    return keyed


def _in_force(records: Sequence[R], month: str) -> R | None:
    latest = next((one for one in reversed(records) if one.from_ <= month), None)
    return latest if latest and (latest.to or month) >= month else None


def _nearest(records: Sequence[DatedFact | Enrollment], month: str) -> str:
    """The month itself if a record is in force; else the last before it, or the first after it, in which one is."""
    latest = next((one for one in reversed(records) if one.from_ <= month), None)
    return min(month, latest.to or month) if latest else records[0].from_ if records else month


class Ownership:
    """Says what is a group's in any month.

    `view` must be the log as it is now, so that looking back never revives an affiliation that was a mistake.
    """

    def __init__(self, view: View, party: str) -> None:
        self._view, self.party, self._fact_cache = view, party, view.history.fact_cache
        self._groups: dict[str, Group] = {}

    def group(self, month: str) -> Group:
        if month not in self._groups:
            links = filter(None, (_in_force(records, month) for records in self._affiliations.values()))
            self._groups[month] = affiliated_groups(links).of(self.party)
        return self._groups[month]

    def ptid(self, ptid: str, month: str) -> bool:
        registration = _in_force(self._registrations.get(ptid, ()), month)
        return registration is not None and registration.responsible_party in self.group(month)

    def ptid_around(self, ptid: str, month: str) -> bool:
        """Whether a PTID is the group's, going by the nearest month in which it is registered."""
        return self.ptid(ptid, _nearest(self._registrations.get(ptid, ()), month))

    def registered(self, ptid: str, month: str) -> bool:
        return _in_force(self._registrations.get(ptid, ()), month) is not None

    def scr(self, scr: str, month: str) -> bool:
        """Whether an SCR is the group's, going by the nearest month in which it is enrolled."""
        records = self._enrollments.get(scr, [])
        enrollment = _in_force(records, nearest := _nearest(records, month))
        return enrollment is not None and self.ptid(enrollment.ptid, nearest)

    def inherited(self, scr: str) -> str | None:
        """The month in which the group took over an SCR that was first enrolled by another."""
        records = self._enrollments.get(scr, [])
        months = sorted({*(one.from_ for one in records), *self._gains})
        ours = next((month for month in months if _in_force(records, month) and self.scr(scr, month)), None)
        return ours if records and ours != records[0].from_ else None

    def until_handed_over(self, fact: Fact) -> Fact:
        """A registration or enrollment, ended where the next one begins if the group may not read that one."""
        later: Sequence[ResourceRegistered | Enrollment]
        if isinstance(fact, ResourceRegistered):
            later = self._registrations.get(fact.ptid, [])
        elif isinstance(fact, ScrEnrolled):
            later = self._enrollments.get(fact.scr, [])
        else:
            return fact
        following = next((one for one in later if one.from_ > fact.from_), None)
        if following is None or (fact.to or "9999") < following.from_ or self.ptid(following.ptid, following.from_):
            return fact
        return fact.model_copy(update={"to": shift(following.from_, -1)})

    def controls_an_outsiders_plant(self, month: str) -> bool:
        claims = (_in_force(records, month) for records in self._claims.values())
        return any(one and one.party in self.group(month) and not self.ptid(one.ptid, month) for one in claims)

    def sale(self, sale: str) -> bool:
        """Whether a sale is the group's. Its terms cover the whole Comparison Period, so it must be so at both ends."""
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
        if "ptid" in event and "party" not in event and event["ptid"] not in self.ever_ptids:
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
        """Whether the group is named in a fact.

        The first of these that a fact names says whose it is: an offer is its seller's, whoever has the PTID.
        """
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
    def ever_parties(self) -> Group:
        """A superset of the parties that the group has ever had, for filtering the log quickly."""
        return affiliated_groups(self._fact_cache.timeline(AffiliationDeclared)).of(self.party)

    @cached_property
    def ever_ptids(self) -> set[str]:
        registrations = self._fact_cache.timeline(ResourceRegistered)
        return {one.ptid for one in registrations if one.responsible_party in self.ever_parties}

    @property
    def ever_scrs(self) -> Collection[str]:
        return self._enrollments.keys()

    @cached_property
    def subjects(self) -> set[str]:
        """The log subjects under which the group's facts may be filed."""
        sales = (name for name, sale in self._sales.items() if sale.ptid in self.ever_ptids)
        return {*self.ever_parties, *self.ever_ptids, *self.ever_scrs, *sales}

    @cached_property
    def candidates(self) -> ColumnElement[bool]:
        """A condition that every row which the group may read meets, and few others."""
        if len(self.subjects) > _MOST_NAMES:
            return true()
        named = (log.c.body.contains(orjson.dumps(name).decode(), autoescape=True) for name in self.ever_parties)
        return or_(log.c.type.in_(PUBLIC), log.c.subject.in_(self.subjects), *named)

    @cached_property
    def _enrollments(self) -> Enrollments:
        return enrollments_around(self._view, self.ever_ptids)

    @cached_property
    def _affiliations(self) -> dict[str, list[AffiliationDeclared]]:
        return _by_key(self._fact_cache.timeline(AffiliationDeclared))

    @cached_property
    def _claims(self) -> dict[str, list[ControlDeclared]]:
        return _by_key(self._fact_cache.timeline(ControlDeclared))

    @cached_property
    def _registrations(self) -> dict[str, list[ResourceRegistered]]:
        return _by_key(self._fact_cache.timeline(ResourceRegistered))

    @cached_property
    def _sales(self) -> dict[str, ExternalSaleReported]:
        return {sale.sale: sale for sale in self._fact_cache.timeline(ExternalSaleReported)}
