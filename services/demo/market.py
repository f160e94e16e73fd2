"""The demo's events. The demand curves are the tariff's for 2025/26; every party, PTID and SCR is invented."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from capwatch.events.calendar import is_summer, month_range, period_months, period_of, period_start, shift
from capwatch.tariff.demand_curves import tariff_points
from capwatch.tariff.exact import plain

Fields = dict[str, Any]

FIRST, LAST, OPEN = "2025-05", "2026-10", "2026-11"
MONTHS = month_range(FIRST, OPEN)

STEADY_SCR, OFFENDER, OFFENCE_MONTH, CORRECTION_MONTH = "SITE-101", "DEMO-BIRCH-DR", "2025-07", "2025-08"
PAYMENT_MONTH = "2025-10"
PIVOTAL, EXPORT, EXPORTER, EXPORT_MONTHS, EXPORT_MW = "DEMO-GRANITE", "EXPORT-1", "300011", ("2026-06", "2026-08"), 150
ENTRANT, ENTRY_MONTH = "300090", "2026-05"

# Each zone's UCAP requirement, and its peaking plant's accreditation factor.
_ZONES = {"NYCA": (32_600, "0.65"), "G-J": (10_700, "0.74"), "NYC": (8_200, "0.65"), "LI": (4_950, "0.55")}
_WINTER_GAIN = Decimal("1.05")


class Plant(NamedTuple):
    """A generator of the demo. `forward` is the share sold ahead of the spot auction."""

    ptid: str
    party: str
    load_zone: str
    summer_mw: int
    forward: str
    price: str = "0"


class Scr(NamedTuple):
    scr: str
    ptid: str
    mw: str
    floor: str
    since: str = FIRST


_PLANTS = [
    Plant("300001", "DEMO-CITY-UTILITY", "J", 4_150, "1"),
    Plant(EXPORTER, PIVOTAL, "J", 950, "0.4"),
    Plant("300012", "DEMO-GRANITE-PEAKERS", "J", 520, "0", "2.50"),
    *(Plant(f"30002{n}", f"DEMO-HARBOR-{n}", "J", 470 - 10 * n, "0.5", f"{n * 0.5:.2f}") for n in range(1, 8)),
    Plant("300030", "DEMO-OLD-TURBINES", "J", 140, "0", "11.50"),
    Plant("300041", "DEMO-VALLEY-UTILITY", "G", 2_300, "1"),
    Plant("300042", "DEMO-SLATE", "H", 560, "0.3", "1.25"),
    Plant("300051", "DEMO-ISLAND-UTILITY", "K", 5_000, "1"),
    Plant("300052", "DEMO-DUNE", "K", 330, "0", "2.00"),
    Plant("300061", "DEMO-UPSTATE-UTILITY", "C", 11_800, "1"),
    Plant("300062", "DEMO-FALLS", "A", 3_100, "0.6"),
    Plant("300063", "DEMO-SHALE", "F", 2_250, "0.5", "0.75"),
]
_RIPS = {"700001": ("DEMO-ALDER-DR", "J"), "700002": (OFFENDER, "J"), "700003": ("DEMO-CEDAR-DR", "G")}
_SCRS = [
    *(
        Scr(f"SITE-1{n:02}", "700001", f"{1 + n % 4}.5", f"{2 + n}", shift(FIRST, 6 * (n % 3 == 0)))
        for n in range(1, 13)
    ),
    Scr("SITE-201", "700002", "48", "19"),
    Scr("SITE-202", "700002", "22", "18"),
    Scr("SITE-203", "700002", "20", "4"),
    *(Scr(f"SITE-3{n:02}", "700003", f"{2 + n}", f"{n}.25") for n in range(1, 7)),
]
_STATE_PROGRAM = {"name": "invented State program", "amount": "3", "state_program": True}


def _event(type_: str, **fields: object) -> Fields:
    return {"type": type_} | {name.rstrip("_"): value for name, value in fields.items()}


def _ucap(plant: Plant, month: str) -> Decimal:
    return Decimal(plant.summer_mw) if is_summer(month) else round(plant.summer_mw * _WINTER_GAIN, 1)


def _registered(ptid: str, kind: str, party: str, load_zone: str, month: str = FIRST) -> Fields:
    return _event(
        "resource.registered", ptid=ptid, kind=kind, load_zone=load_zone, responsible_party=party, from_=month
    )


def _enrolled(scr: Scr, month: str) -> Fields:
    terms = {"ucap_mw": scr.mw, "minimum_payment": scr.floor, "benefits": [_STATE_PROGRAM] * (scr.ptid == "700001")}
    return _event(
        "scr.enrolled", scr=scr.scr, ptid=scr.ptid, from_=month, to=period_months(period_of(month))[-1], **terms
    )


def _curves(month: str) -> Iterator[Fields]:
    """A month's demand curves. The tariff's tables end with 2026-04, so the next year posts the same points again."""
    for zone, (requirement, accreditation) in _ZONES.items():
        again = tariff_points(zone, shift(month, -12))
        points = {name: plain(value) for name, value in again._asdict().items()} if again else {}
        factors = {"derating_factor": "0.025", "accreditation_factor": accreditation}
        yield _event(
            "demand_curve.posted", zone=zone, from_=month, ucap_requirement_mw=requirement, **factors, **points
        )


def _opening() -> Iterator[Fields]:
    yield from (_registered(plant.ptid, "generator", plant.party, plant.load_zone) for plant in _PLANTS)
    yield from (_registered(ptid, "scr_aggregation", *rip) for ptid, rip in _RIPS.items())
    yield _event("affiliation.declared", party=PIVOTAL, affiliate="DEMO-GRANITE-PEAKERS", from_=FIRST)
    yield _event("pivotal.determined", party=PIVOTAL, zone="NYC", pivotal=True, from_=FIRST)


def _entry() -> Iterator[Fields]:
    yield _registered(ENTRANT, "generator", "DEMO-NEWCOMER", "J", ENTRY_MONTH)
    yield _event("ucap.qualified", ptid=ENTRANT, ucap_mw=90, from_=ENTRY_MONTH)
    sizes = {"initial_dmnc_mw": 100, "surplus_mw": 700, "annual_growth_mw": 200}
    costs = {"mitigation_net_cone": 140, "unit_net_cone": 120, "outage_rate": "0.05", "winter_summer_ratio": "1.057"}
    yield _event("entrant.reviewed", ptid=ENTRANT, starting_month=ENTRY_MONTH, **sizes, **costs)


def _offer(month: str, ptid: str, points: list[tuple[object, str]]) -> Fields:
    return _event("offer.submitted", month=month, ptid=ptid, points=[{"mw": mw, "price": at} for mw, at in points])


def _plant_sales(month: str) -> Iterator[Fields]:
    for plant in _PLANTS:
        forward = round(_ucap(plant, month) * Decimal(plant.forward), 1)
        exported = EXPORT_MW * (plant.ptid == EXPORTER and EXPORT_MONTHS[0] <= month <= EXPORT_MONTHS[1])
        if forward:
            via = "self_supply" if plant.forward == "1" else "bilateral"
            yield _event("capacity.certified", month=month, ptid=plant.ptid, mw=forward, via=via)
        forgotten = month == OPEN and plant.party == "DEMO-GRANITE-PEAKERS"
        if (rest := _ucap(plant, month) - forward - exported) and not forgotten:
            yield _offer(month, plant.ptid, [(rest, plant.price)])
    if month >= ENTRY_MONTH:
        yield _offer(month, ENTRANT, [(90, "11.00")])


def _scr_offers(month: str) -> Iterator[Fields]:
    """The RIPs' offers: every SCR at its floor, but for two lapses."""
    for ptid, (party, _) in _RIPS.items():
        lapse = party == OFFENDER and month in (OFFENCE_MONTH, OPEN)
        enrolled = [scr for scr in _SCRS if scr.ptid == ptid and scr.since <= month]
        yield _offer(month, ptid, [(scr.mw, "0" if lapse else scr.floor) for scr in enrolled])


def before_auction(month: str) -> Iterator[Fields]:
    """All that upstream sends ahead of a month's auction."""
    if month == FIRST:
        yield from _opening()
    if month == period_start(month):
        yield from _curves(month)
        yield from (_event("ucap.qualified", ptid=one.ptid, ucap_mw=_ucap(one, month), from_=month) for one in _PLANTS)
        yield from (_enrolled(scr, month) for scr in _SCRS if scr.since <= month)
    if month == CORRECTION_MONTH:
        yield _enrolled(Scr("SITE-202", "700002", "22", "12"), FIRST)
    if month == ENTRY_MONTH:
        yield from _entry()
    if month == EXPORT_MONTHS[0]:
        sold = {"ucap_mw": EXPORT_MW, "buyout_mw": EXPORT_MW, "net_revenue": "3.60"}
        yield _event("external_sale.reported", sale=EXPORT, ptid=EXPORTER, from_=month, to=EXPORT_MONTHS[1], **sold)
    yield from _plant_sales(month)
    yield from _scr_offers(month)
