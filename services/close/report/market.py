"""The report's sections on the market: prices, SCRs, mitigation windows and pivotal groups."""

from collections import Counter
from decimal import Decimal

from capwatch.events.calendar import month_name, shift
from capwatch.projections.engine.history import History
from capwatch.projections.market.spot import SpotAuction, spot
from capwatch.projections.status.overview import SOON_MONTHS, Mitigated
from capwatch.projections.status.party import group_statuses
from capwatch.projections.status.scr import ScrStatus, scr_statuses
from capwatch.services.close.report.content import Cell, Column, Section
from capwatch.services.queries.chart import Chart, auction_charts
from capwatch.tariff.exact import Exact, cents, plain

_WINDOWS = {
    "entrant_floor": "New entrant's Offer Floor",
    "external_sale": "External sale's Comparison Period",
    "withholding": "Retirement or de-rate",
    "measure": "Other measure",
}


def _price(price: Exact | None) -> Decimal | None:
    return None if price is None else cents(price)


def _mw(mw: Exact | None) -> Decimal | None:
    return None if mw is None else round(Decimal(plain(mw)), 1)


def reconciliation(auction: SpotAuction) -> str:
    """In one sentence, how our clearing stands to the published prices."""
    if not auction.cleared:
        return "The auction's result has not arrived."
    if auction.doubt:
        return f"Not reconciled: {auction.doubt}."
    if auction.reconciled:
        return "Reconciled: each published price is within $0.01 of our clearing."
    return "No prices were published, so our clearing stands alone."


def prices(history: History, month: str) -> Section:
    auction, rows = spot(history.context(month)), list[list[Cell]]()
    for zone in auction.zones.inner_first:
        published, curve = _price(auction.published.get(zone)), auction.curves.get(zone)
        ours = _price(auction.clearing.prices[zone]) if auction.clearing else None
        cleared = _mw(auction.clearing.cleared_mw[zone]) if auction.clearing else None
        difference = None if ours is None or published is None else ours - published
        rows.append([zone, published, ours, difference, cleared, _mw(curve.requirement_mw if curve else None)])
    columns = [Column("Zone"), *(Column(name, "money") for name in ("Published", "Our clearing", "Difference"))]
    columns += [Column("Cleared MW", "number"), Column("Requirement MW", "number", 1.2)]
    text = reconciliation(auction) + " Ours is how it would clear on the offers so far." * (not auction.cleared)
    return Section("Prices and reconciliation", "Prices", text, columns, rows, auction_charts(history, month))


def _demand_only(chart: Chart) -> Chart:
    return chart.model_copy(update={"actual": chart.actual.model_copy(update={"supply": []})})


def public_prices(history: History, month: str) -> Section:
    """The prices section of the public report.

    Our own clearing can give a sealed offer away, so it is shown only where it is the auction's result.
    """
    auction, rows = spot(history.context(month)), list[list[Cell]]()
    result = auction.clearing if auction.cleared and not auction.doubt else None
    for zone in auction.zones.inner_first:
        price, curve = auction.published.get(zone, result.prices[zone] if result else None), auction.curves.get(zone)
        cleared = _mw(result.cleared_mw[zone] if result else None)
        rows.append([zone, _price(price), cleared, _mw(curve.requirement_mw if curve else None)])
    columns = [
        Column("Zone"),
        Column("Price", "money"),
        *(Column(f"{n} MW", "number") for n in ("Cleared", "Required")),
    ]
    charts = [_demand_only(chart) for chart in auction_charts(history, month)] if result else []
    return Section("Prices and reconciliation", "Prices", reconciliation(auction), columns, rows, charts)


def _free_from(status: ScrStatus, month: str) -> str | None:
    """The first month without a floor, if that is this one or comes soon."""
    first = status.earliest_release if status.state == "subject" and status.enrolled else None
    if status.state == "released":
        opening = [status.opening_balance.through] if status.opening_balance else []
        first = shift(max(counted), 1) if (counted := [*status.months_counted, *opening]) else None
    return first if first and month <= first <= shift(month, SOON_MONTHS) else None


def scrs(history: History, month: str, *, public: bool) -> Section:
    """The section on SCRs, as they stand once the month's auction has counted."""
    statuses = scr_statuses(history, shift(month, 1) if spot(history.context(month)).cleared else month)
    leaving = sorted(((first, one) for one in statuses if (first := _free_from(one, month))), key=lambda pair: pair[0])
    states = Counter(one.state for one in statuses)
    text = (
        f"SCRs under an Offer Floor: {states['subject']:,}. Released: {states['released']:,}. "
        f"The table has the releases from {month_name(month)} to {month_name(shift(month, SOON_MONTHS))}; "
        "one still to come is at its earliest."
    )
    labelled = [
        (month_name(first), "released" if one.state == "released" else "to come", one) for first, one in leaving
    ]
    columns = [Column("No floor from", width=1.3), Column("Release", width=0.8)]
    if public:
        columns.append(Column("SCRs", "number"))
        rows: list[list[Cell]] = [[*key, count] for key, count in Counter(one[:2] for one in labelled).items()]
    else:
        columns += [Column("SCR", width=1.2), Column("RIP", width=1.7), Column("PTID", width=0.8)]
        columns += [Column("Floor", "money", 0.7), Column("Months", "number", 0.7)]
        rows = [
            [first, state, one.scr, one.party, one.ptid, Decimal(one.floor), one.months_cleared]
            for first, state, one in labelled
        ]
    return Section("SCRs released, and soon to be", "SCRs", text, columns, rows)


def windows(mitigated: list[Mitigated], *, public: bool) -> Section:
    running = [one for one in mitigated if one.kind in _WINDOWS]
    if public:
        columns = [Column("Window", width=3), Column("In force", "number")]
        rows: list[list[Cell]] = [
            [_WINDOWS[kind], count] for kind, count in Counter(one.kind for one in running).items()
        ]
    else:
        columns = [Column("Window", width=1.6), Column("Subject"), Column("Party", width=1.7)]
        columns += [Column("From", width=0.8), Column("To", width=0.8), Column("Terms", width=1.7)]
        rows = [[_WINDOWS[one.kind], one.subject, one.party, one.since, one.until, one.detail] for one in running]
    return Section("Mitigation windows", "Windows", "", columns, rows)


def pivotal_groups(history: History, month: str, *, public: bool) -> Section:
    groups = group_statuses(history, month)
    pivotal = [(zone, group, place) for group in groups for zone, place in group.zones.items() if place.pivotal]
    if public:
        columns = [Column("Zone", width=3), Column("Pivotal groups", "number")]
        rows: list[list[Cell]] = [[zone, count] for zone, count in Counter(zone for zone, *_ in pivotal).items()]
    else:
        columns = [Column("Zone", width=0.5), Column("Group", width=3), Column("Basis")]
        columns += [Column("Controlled MW", "number", 1.2), Column("Unoffered MW", "number", 1.2)]
        rows = [
            [zone, ", ".join(group.group), place.basis, Decimal(place.controlled_mw), Decimal(place.unoffered_mw or 0)]
            for zone, group, place in pivotal
        ]
    return Section("Pivotal groups", "Pivotal groups", "", columns, rows)
