"""The three measures of one SCR's shortfall: Provisional ACL, Incremental ACL and Change of Status."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from capwatch.events.base import Fact
from capwatch.events.calendar import month_of, period_of, period_start
from capwatch.events.scr import ScrEnrolled
from capwatch.events.scr_loads import (
    ScrAclEnrolled,
    ScrAclNotReceived,
    ScrAclVerified,
    ScrLoadMetered,
    ScrStatusChanged,
)
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.sold import explain_pricing
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import Measured, Shortfall, findings_of, only_shortfalls
from capwatch.projections.shortfalls.sales import certified_for_scr, enrolled_before, sold_for_scr
from capwatch.tariff import rip_shortfalls as rip
from capwatch.tariff import shortfalls
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, Exact, exact, figure
from capwatch.tariff.trace import Trace

PROVISIONAL = Kind("provisional_acl_shortfall", "Shortfall for Provisional ACL", rip.PROVISIONAL)
INCREMENTAL = Kind("incremental_acl_shortfall", "Shortfall for Incremental ACL", rip.INCREMENTAL)
STATUS = Kind("change_of_status_shortfall", "Shortfall for SCR Change of Status", rip.STATUS)


@dataclass
class _Test:
    """One measure of one SCR in one month. Each gives UCAP, and raises `MissingData` only where MW were sold."""

    context: MonthContext
    account: Account
    scr: str
    trace: Trace = field(default_factory=Trace)
    doubt: str | None = None

    @property
    def period(self) -> str:
        return period_of(self.context.month)

    def acl(self) -> ScrAclEnrolled:
        acl = self.context.facts.get(ScrAclEnrolled, self.scr, self.period)
        if acl is None:
            raise MissingData(f"an scr.acl_enrolled event for SCR {self.scr} in {self.period}")
        more = f" and an Incremental ACL of {figure(acl.incremental_mw)} MW" * bool(acl.incremental_mw)
        stated = f"{'a Provisional' if acl.provisional else 'an'} ACL of {figure(acl.acl_mw)} MW{more}"
        self.trace.input(acl, f"{self.scr} has {stated}, at a UCAP factor of {figure(acl.ucap_factor)}")
        return acl

    def verified(self) -> Exact:
        facts = self.context.facts
        if verified := facts.get(ScrAclVerified, self.scr, self.period):
            return rip.verified_acl(verified, self.trace)
        self.trace.reading(rip.NOT_RECEIVED)
        self.trace.input(facts.about(ScrAclNotReceived, self.scr)[0], "the ISO got no data, so the Verified ACL is 0")
        return ZERO

    def metered(self, name: str) -> Exact:
        metered = self.context.facts.get(ScrLoadMetered, self.scr)
        if metered is None or (mw := getattr(metered, name)) is None:
            raise MissingData(f"an scr.load_metered event with {name} for SCR {self.scr} in {self.context.month}")
        self.trace.input(metered, f"the metered load of {self.scr} ({name}) was {figure(mw)} MW")
        return exact(mw)

    def from_icap(self, measure: Callable[[ScrAclEnrolled, Exact], Exact]) -> Exact:
        if not (ucap := sold_for_scr(self.context, self.account, self.scr, self.trace)):
            return ZERO
        acl = self.acl()
        factor = exact(acl.ucap_factor)
        self.trace.step(f"ICAP sold: {figure(ucap)} MW ÷ {figure(factor)} = {figure(ucap / factor)} MW", ucap / factor)
        return shortfalls.in_ucap(measure(acl, ucap / factor), factor, self.trace)

    def provisional(self) -> Exact:
        if self.context.month >= rip.VERIFIED_ACL_SINCE:
            return self.from_icap(
                lambda acl, icap: rip.provisional(exact(acl.acl_mw), self.verified(), icap, self.trace)
            )
        ucap = sold_for_scr(self.context, self.account, self.scr, self.trace, strips=False)
        provisional, determined = exact(self.acl().acl_mw), self.verified()
        if not ucap or provisional <= determined:
            return ZERO
        return rip.provisional_before_2014(ucap, self.metered("demand_mw"), determined, self.context.rules, self.trace)

    def incremental(self) -> Exact:
        return self.from_icap(lambda acl, icap: rip.incremental(_net(acl), self.verified(), icap, self.trace))

    def change_of_status(self) -> Exact:
        change, trace = self.context.facts.all(ScrStatusChanged)[self.scr], self.trace
        report = f"reported on {change.reported_on}" if change.reported_on else "not reported"
        trace.input(change, f"{self.scr} had a Change of Status from {change.from_} to {change.last_month}, {report}")
        if not rip.was_reported(change):
            if change.reported_on:
                trace.reading(rip.REPORTED_LATE)
            return self.from_icap(
                lambda acl, icap: rip.unreported_change(exact(acl.acl_mw), self.metered("max_hour_mw"), icap, trace)
            )
        month = self.context.month
        if month not in (change.months_already_sold or ()):
            trace.reading(rip.ALREADY_SOLD)
        if not rip.already_sold(change, month):
            in_period = change.reported_on is not None and month_of(change.reported_on) >= period_start(month)
            if not (in_period and certified_for_scr(self.context, self.account, self.scr, "capability_period_auction")):
                return ZERO
            self.doubt = f"the report does not list {month}, which was sold in the Capability Period Auction"
        return self.from_icap(lambda _, icap: rip.reported_change(exact(change.reduction_mw or 0), icap, trace))


def _net(acl: ScrAclEnrolled) -> Exact:
    return exact(acl.acl_mw + acl.incremental_mw)


_MEASURES = {
    PROVISIONAL: (_Test.provisional, "its Provisional ACL was more than its ACL as verified"),
    INCREMENTAL: (_Test.incremental, "its Net ACL was more than its Verified ACL"),
    STATUS: (_Test.change_of_status, "it was sold for a month in which it had a Change of Status"),
}


def _due(context: MonthContext) -> Iterator[tuple[Kind, str, Fact]]:
    """The measures to take, each with its SCR and the event that calls for it."""
    facts = context.facts
    for key, result in {**facts.all(ScrAclNotReceived), **facts.all(ScrAclVerified)}.items():
        acl = facts.all(ScrAclEnrolled).get(key)
        if acl and isinstance(result, ScrAclVerified) and (result.acl_mw or 0) >= acl.acl_mw + acl.incremental_mw:
            continue
        if acl is None or acl.provisional:
            yield PROVISIONAL, result.subject, result
        if acl and acl.incremental_mw:
            yield INCREMENTAL, acl.scr, result
    yield from ((STATUS, scr, change) for scr, change in facts.all(ScrStatusChanged).items())


def _measured(test: _Test, kind: Kind) -> Shortfall | None:
    context, account, scr, trace = test.context, test.account, test.scr, test.trace
    measure, why = _MEASURES[kind]
    explain_pricing(context, account.resource, trace)
    if not (mw := shortfalls.measured(measure(test), context.rules, trace)):
        return None
    summary = f"SCR {scr} at PTID {account.ptid} was short by {figure(mw)} MW of UCAP: {why}."
    charge = partial(shortfalls.deficiency_charge, mw, rip.MULTIPLIER, context.rules, trace)
    party, zone, doubt = account.party, account.zone, test.doubt or account.doubt("sold", "awarded", trace=trace)
    return Shortfall(kind, party, zone, scr, mw, summary, trace, charge, (account.ptid,), (scr,), doubt=doubt)


@projection
def _named_at(context: MonthContext) -> dict[str, list[str]]:
    """By SCR, the PTIDs whose sales or offers name it although it is not enrolled there."""
    found: dict[str, list[str]] = {}
    for ptid, account in accounts(context).items():
        for claim in account.claims() if account.resource.kind == "scr_aggregation" else ():
            for scr in claim.named.keys() - account.enrolled.keys():
                found.setdefault(scr, []).append(ptid)
    return found


def _sellers(context: MonthContext, scr: str) -> Iterator[Account]:
    """The PTIDs that may have sold an SCR: before its Change of Status, by its last enrollment, then by name."""
    records = (enrolled_before(context).get(scr), context.facts.latest(ScrEnrolled, scr))
    ptids = [*(record.ptid for record in records if record), *sorted(_named_at(context).get(scr, ()))]
    return filter(None, map(accounts(context).get, dict.fromkeys(ptids)))


@projection
def short_scrs(context: MonthContext) -> Measured:
    """Every measure of every SCR that shows a shortfall, or lacks an input."""
    found: Measured = []
    for kind, scr, cause in _due(context) if spot(context).cleared else ():
        try:
            measured = (_measured(_Test(context, account, scr), kind) for account in _sellers(context, scr))
            found += islice(filter(None, measured), 1)
        except MissingData as gap:
            found.append(missing(context.month, str(gap), str(gap), cause, clause=kind.clause, scrs=(scr,)))
    return found


@projection
def most_by_scr(context: MonthContext) -> Measured:
    """Each SCR's largest shortfall of the month: the three measures count the same MW."""
    ranked = sorted(only_shortfalls(short_scrs(context)), key=lambda one: one.mw)
    return list({one.subject: one for one in ranked}.values())


@check
def scr_shortfalls(context: MonthContext) -> Iterator[Finding]:
    return findings_of(context, short_scrs(context))
