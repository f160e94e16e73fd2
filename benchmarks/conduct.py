"""The rest of the benchmark's history: control, withholding, entrants, LSEs and shortfalls.

None of it changes the supply that the auction clears, so every auction still reconciles.
"""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, Protocol

from capwatch.events.calendar import month_range, period_of, period_start, shift

Fields = dict[str, Any]

# Generators in New York City that are qualified for MW that they do not offer, and why.
UNOFFERED, EXPORTER, HOST_SELLER, DERATED = "100012", "100013", "100014", "100015"
SPARE_TENTHS = dict.fromkeys((UNOFFERED, EXPORTER, HOST_SELLER, DERATED), 200)
OVERSOLD = "100020"
_ENTRANT, _INTERIM, _IMPORT, _NEWCOMER = "100016", "100001", "800001", "800002"
_ZONES, _LSES = ("NYCA", "G-J", "NYC", "LI"), 20


class Site(Protocol):
    name: str
    ptid: str
    kw: int


def event(type_: str, /, **fields: Any) -> Fields:
    """`from_` stands for `from`."""
    return {"type": type_} | {name.rstrip("_"): value for name, value in fields.items()}


def _mw(kw: int) -> str:
    return str(Decimal(kw).scaleb(-3))


def opening(month: str, owner: Mapping[str, str]) -> Iterator[Fields]:
    """What is stated once. `owner` gives each PTID's responsible party."""
    day, year = f"{month}-01", int(month[:4])
    yield event("resource.registered", ptid=_IMPORT, kind="external", responsible_party="IMPORTS", from_=month)
    yield event("ucap.qualified", ptid=_IMPORT, ucap_mw=50, from_=month)
    where = {"kind": "generator", "load_zone": "J", "responsible_party": "GEN-NEW"}
    yield event("resource.registered", ptid=_NEWCOMER, from_=month, **where)
    yield event("ucap.qualified", ptid=_NEWCOMER, ucap_mw=5, from_=month)
    for party in sorted({owner[ptid] for ptid in SPARE_TENTHS}):
        for zone in ("NYC", "G-J"):
            yield event("pivotal.determined", party=party, zone=zone, pivotal=True, from_=month)
    for n, ptid in enumerate(list(owner)[:700:7]):
        yield event("control.declared", party=f"FUND-{n % 9}", ptid=ptid, basis="ownership", share="0.3", from_=month)
    yield event("control.rebutted", party="FUND-0", ptid="100000", from_=month)
    yield event("going_forward_cost.determined", ptid=UNOFFERED, price=20, from_=month)
    yield event("base_points.assessed", ptid=UNOFFERED, capable=True, responds=True, from_=month)
    yield event("interim_service.required", ptid=_INTERIM, notice_received_on=day, from_=month, to=shift(month, 5))
    contract = {"contract": "C1", "mw": 1, "executed_on": f"{year - 1}-01-02", "effective_on": f"{year - 1}-02-01"}
    yield event("interim_service.bilateral_declared", ptid=_INTERIM, from_=month, to=shift(month, 5), **contract)
    yield from _entrant(month, owner[_ENTRANT])
    yield event("zone.proposed", zone="WEST", load_zones=["A", "B"], filing_year=2040)
    yield event("clock.advanced", date=day)
    yield event(
        "scr.history_loaded", scr="S000002", first_offer=shift(month, -4), months_cleared=3, through=shift(month, -1)
    )
    yield event("order.declined", order="2015-nyc-state-programs", reason="Invented", by="desk")
    yield event("contact.set", party="RIP-0", email="compliance@example.com", by="desk")
    yield event("delivery.switched", on=False, by="desk")
    yield event("rule.amended", parameter="notice.days", value=30, from_=month)


def _entrant(month: str, party: str) -> Iterator[Fields]:
    day, size = f"{month}-01", {"initial_dmnc_mw": 100, "surplus_mw": 300, "annual_growth_mw": 150}
    floors = {"floors": {"summer": "0.05", "winter": "0.05"}}
    yield event("entrant.reviewed", ptid=_ENTRANT, starting_month=month, **size, **floors)
    yield event("exemption.requested", ptid=_ENTRANT, party=party, on=day, decision_period_on=f"{shift(month, 4)}-01")
    yield event("exemption.step_taken", ptid=_ENTRANT, step="data_delivered", on=day)
    yield event("mmu.consulted", ptid=_ENTRANT, matter="exemption", on=day)
    yield event("curve_basis.approved", zone="NYC", excess_pct=4, escalation_pct=2, last_year=2050, from_=month)


def period(month: str, sites: Sequence[Site], owner: Mapping[str, str], zone: Mapping[str, str]) -> Iterator[Fields]:
    """What is stated once a Capability Period. `zone` gives each PTID's load zone."""
    name, tested = period_of(month), dict[tuple[str, str], int]()
    for zone_name in _ZONES:
        for n in range(_LSES):
            yield event(
                "lse.share_assigned", lse=f"LSE-{n}", zone=zone_name, share=str(Decimal(1) / _LSES), from_=month
            )
    for zone_name in ("NYC", "G-J"):
        yield event("reference_level.posted", zone=zone_name, price=30, from_=month)
    for n, site in enumerate(sites):
        acl, about = 2 * site.kw, {"scr": site.name, "period": name}
        yield event("scr.acl_enrolled", acl_mw=_mw(acl), provisional=n % 10 == 3, ucap_factor="0.9", **about)
        if n == 13:
            yield event("scr.acl_not_received", **about)
        elif n % 10 == 3:
            yield event("scr.acl_verified", acl_mw=_mw(acl // 2 if n % 500 == 3 else acl), **about)
        portfolio = owner[site.ptid], zone[site.ptid]
        tested[portfolio] = tested.get(portfolio, 0) + site.kw
    for n, ((party, load_zone), kw) in enumerate(tested.items()):
        about = {"party": party, "load_zone": load_zone, "period": name}
        best = _mw(kw * 9 // 10 if n % 20 == 1 else 2 * kw)
        yield (
            event("portfolio.not_received", **about)
            if n == 2
            else event("portfolio.tested", best_hour_mw=best, **about)
        )
    yield from _sites_in_trouble(month, sites)
    yield from _withholding(month)
    yield event("interest_rate.posted", annual_pct="4.5", from_=month)
    if month.endswith("-05"):
        yield from _year(month, owner)


def _sites_in_trouble(month: str, sites: Sequence[Site]) -> Iterator[Fields]:
    asked, changed, lost = sites[5:8]
    yield event("scr.data_requested", scr=asked.name, deadline=f"{month}-20")
    yield event("scr.data_provided", scr=asked.name, deadline=f"{month}-20", on=f"{month}-15")
    yield event("scr.status_changed", scr=changed.name, from_=shift(month, 5))
    yield event("scr.load_metered", month=shift(month, 5), scr=changed.name, max_hour_mw=_mw(changed.kw // 2))
    yield event("scr.energy_paid", month=month, scr=lost.name, paid=900, eligible=800)
    once = {"from_": month, "to": month}
    yield event("member.disqualified", ptid=lost.ptid, member=lost.name, cause="unavailable", mw=_mw(lost.kw), **once)
    yield event("ucap.verified", ptid=OVERSOLD, ucap_mw=1, **once)
    yield event("icap.verified", ptid="100021", icap_mw=1, **once)


def _withholding(month: str) -> Iterator[Fields]:
    sale, months = f"X-{month}", month_range(month, shift(month, 5))
    terms = {"ucap_mw": 20, "buyout_mw": 20, "net_revenue": 1}
    yield event("external_sale.reported", sale=sale, ptid=EXPORTER, from_=month, to=months[-1], **terms)
    yield event("projection.requested", sale=sale, on=f"{shift(month, -2)}-01", offers_due_on=f"{shift(month, -1)}-15")
    yield event("price.projected", sale=sale, prices=dict.fromkeys(months, 12))
    yield event("reconfiguration_offer.submitted", sale=sale, net_revenue=2)
    yield event("withholding.determined", ptid=DERATED, ucap_mw=20, from_=month)
    yield event("withholding.justified", ptid=DERATED, from_=shift(month, 3))


def _year(month: str, owner: Mapping[str, str]) -> Iterator[Fields]:
    year = int(month[:4])
    yield event("measure.imposed", measure=f"M-{year}", party=owner[UNOFFERED], conduct_on=f"{month}-02")
    yield event("curve_review.step_scheduled", step="annual_posting", capability_year=year, due=f"{year - 1}-11-30")
    yield event("curve_review.step_completed", step="annual_posting", capability_year=year, on=f"{year - 1}-11-20")
    inputs = {"level_of_excess_pct": 103, "winter_summer_ratio": "1.03", "gross_cost": 200, "net_revenue": 40}
    yield event("curve_inputs.determined", zone="NYC", from_=month, **inputs)
    if year >= 2026:
        for ptid in ("100030", "100031"):
            yield event("firm_fuel.elected", ptid=ptid, year=year, non_firm_ucap_mw=2)
        yield event("firm_fuel.validated", ptid="100030", year=year, on=f"{year}-11-20", ucap_mw=200)
        yield event("firm_fuel.not_validated", ptid="100031", year=year)
        yield event("firm_fuel.lost", month=f"{year + 1}-01", ptid="100030", ucap_mw=2)
        yield event("firm_fuel.assessed", ptid="100032", ucap_mw=2, from_=f"{year}-12", to=f"{year}-12")


def monthly(month: str) -> Iterator[Fields]:
    before = shift(month, -1)
    yield event("certification_deadline.set", month=month, deadline=f"{before}-22")
    yield event("export.certified", month=month, ptid=EXPORTER, mw=20, on=f"{before}-18")
    asked = {"requested_on": f"{shift(month, -2)}-01", "auction_opens_on": f"{before}-23", "approved": True}
    yield event("host_load.determined", month=month, ptid=HOST_SELLER, mw=20, **asked)
    yield event("host_load.sold", month=month, ptid=HOST_SELLER, mw=20)
    yield event("auction.scheduled", month=month, step="spot_results", date=f"{before}-27")
    yield event("lse.certified", month=month, lse="LSE-0", zone="NYCA", mw=1)
    yield event("shortfall.covered", month=month, ptid="100000", mw=0)
    yield event("supplemental_supply.offered", month=month, ptid=_NEWCOMER, mw=5, price=9, newly_qualified=True)
    yield event("delivery.demonstrated", ptid=_IMPORT, at=f"{month}-10T12:00:00Z")
    if month == period_start(month):
        yield event("delivery.failed", ptid=_IMPORT, start=f"{month}-10T15:00:00Z", end=f"{month}-10T20:00:00Z", mw=10)
        yield event("supplier.suspended", month=month, party="GEN-20", on=f"{month}-03")
        yield event("supplier.payment_secured", month=month, party="GEN-20", on=f"{month}-09")
