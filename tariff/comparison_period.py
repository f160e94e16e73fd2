"""Section 23.4.5.4.1(a): the judging of an external sale on what the auctions of its Comparison Period showed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from pydantic import PlainValidator

from capwatch.events.consultations import MmuConsulted
from capwatch.events.market import PriceProjected
from capwatch.events.withholding import ExternalSaleReported, ProjectionRequested, ReconfigurationOfferSubmitted
from capwatch.tariff import external_sales as law
from capwatch.tariff.affiliates import Group
from capwatch.tariff.citations import MissingData, clause
from capwatch.tariff.exact import Exact, exact, figure, total, usd
from capwatch.tariff.external_sales import PENALTY, TEST, ChargedMonth
from capwatch.tariff.parameters import Rules
from capwatch.tariff.price_impact import PriceImpact
from capwatch.tariff.sums import Sum
from capwatch.tariff.trace import Trace

# The records below are kept from month to month, and these say how they are read back.
_Exact = Annotated[Exact, PlainValidator(Exact)]
_Trace = Annotated[Trace, PlainValidator(Trace.from_data)]


@dataclass(frozen=True)
class IncludedSale:
    """A sale whose MW were put back. `price_needed` is the least average price at which it meets test (2)."""

    sale: str
    period: tuple[str, str]
    mw: _Exact
    price_needed: _Exact


@dataclass(frozen=True)
class Inclusion:
    """An auction cleared again with some of a group's sales."""

    sales: tuple[IncludedSale, ...]
    price: _Exact
    price_with: _Exact
    zones_moved: tuple[str, ...]
    doubt: str | None
    trace: _Trace

    @property
    def price_needed(self) -> Exact:
        return max(one.price_needed for one in self.sales)


@dataclass(frozen=True)
class ZoneMonth:
    """One auction in one mitigated zone that the MW left.

    Each inclusion holds the one before it and some better paid sales. There are none without demand curves.
    `pivotal` is None without the zone's requirement.
    """

    zone: str
    other_mw: _Exact
    pivotal: bool | None
    determined: bool
    inclusions: tuple[Inclusion, ...]
    doubt: str | None
    trace: _Trace


@dataclass(frozen=True)
class SaleMonth:
    """One cleared auction of the period, with the party that answered for the resource. Zones are innermost first."""

    month: str
    party: str
    group: Group
    zones: tuple[ZoneMonth, ...]


class SafeHarbor(NamedTuple):
    """The safe harbor test. `met` is None where it was not made, and `gap` then names any input that it lacks."""

    met: bool | None
    projected: Exact | None
    gap: str | None
    trace: Trace


@dataclass
class Assessment:
    """The tests on the auctions seen so far, for one payer in one zone. None is a test that cannot be made."""

    buyout: bool
    trace: Trace
    zone: str | None = None
    # The payer's own months, each with the clearing that it is charged on.
    auctions: dict[str, tuple[ZoneMonth, Inclusion | None]] = field(default_factory=dict)
    average: PriceImpact | None = None
    revenue: bool | None = None
    pivotal: bool | None = None
    determined: bool = False
    doubt: str | None = None
    # The input that the safe harbor or the amount lacks.
    gap: str | None = None
    # What the sale costs if it is withholding, outside the safe harbor, and no doubt remains.
    charge: Sum | None = None

    @property
    def ruled_out(self) -> bool:
        """Whether the sale is shown not to be withholding.

        Prices that are in doubt cannot clear a sale, any more than they can charge it.
        """
        return not self.buyout or self.pivotal is False or (self.revenue is False and not self.doubt)


@clause(law.SAFE_HARBOR, "4.5(d)(iii)")
def safe_harbor(
    sale: ExternalSaleReported,
    offer: ReconfigurationOfferSubmitted | None,
    projection: PriceProjected | None,
    request: ProjectionRequested | None,
    consulted: MmuConsulted | None,
) -> SafeHarbor:
    """The seller's reconfiguration offer against the ISO's projection. Without a request there is no safe harbor."""
    trace, projected, gap = Trace(), None, None
    if projection:
        trace.input(projection, f"the ISO's projection of prices for sale {sale.sale}")
        try:
            projected = law.projected_revenue(sale, projection)
        except MissingData as lacking:
            gap = str(lacking)
    elif request:
        gap = f"the ISO's projection that was requested for sale {sale.sale}"
    if consulted:
        trace.input(consulted, f"the ISO consulted the Market Monitoring Unit on {consulted.on}")
    met = law.in_safe_harbor(offer, projected, trace) if offer and projected is not None else None
    return SafeHarbor(met, projected, gap if offer else None, trace)


@clause(PENALTY)
def by_payer(months: Sequence[SaleMonth]) -> list[list[SaleMonth]]:
    """The months for which each Responsible Market Party answers. Even an affiliate answers only for its own."""
    payers: dict[str, list[SaleMonth]] = {}
    for month in months:
        payers.setdefault(month.party, []).append(month)
    return list(payers.values())


@clause(TEST, PENALTY)
def assess(
    sale: ExternalSaleReported, months: Sequence[SaleMonth], own: Sequence[SaleMonth], harbor: SafeHarbor, rules: Rules
) -> Assessment:
    """The three tests and the charge, for the payer whose months are `own`, in the zone that decides."""
    nested = max((len(month.zones) for month in own), default=1)
    depths = range(nested if rules.get(law.ENCLOSING_ZONES) else 1)
    tried = [_assess_zone(sale, months, own, depth, harbor, rules) for depth in depths]
    deciding = max(tried, key=_rank)
    if deciding is not tried[0]:
        deciding.trace.reading(law.ENCLOSING_ZONE)
    if any(one.pivotal is not False for one in tried[1:]):
        rules.get(law.ENCLOSING_ZONES, deciding.trace)
    return deciding


def _rank(result: Assessment) -> tuple[bool, bool, bool, bool]:
    withheld = not result.ruled_out
    charged = withheld and bool(result.charge and result.charge.amount)
    return withheld, charged, withheld and result.determined, result.pivotal is not False


def _at(month: SaleMonth, depth: int) -> ZoneMonth:
    return month.zones[min(depth, len(month.zones) - 1)]


def _assess_zone(
    sale: ExternalSaleReported,
    months: Sequence[SaleMonth],
    own: Sequence[SaleMonth],
    depth: int,
    harbor: SafeHarbor,
    rules: Rules,
) -> Assessment:
    seen = {month.month: _at(month, depth) for month in months}
    included = dict(zip(seen, _judged_together(list(seen.values())), strict=False))
    auctions = {month.month: (seen[month.month], included.get(month.month)) for month in own}
    trace = _opening(sale, auctions, [one for month, one in included.items() if month not in auctions])
    result = Assessment(law.could_buy_out(sale, trace), trace, auctions=auctions, gap=harbor.gap)
    doubts = [*(one.doubt for one in included.values()), *(seen[month].doubt for month in auctions)]
    result.doubt = next(filter(None, doubts), None)
    if auctions:
        result.zone = seen[own[-1].month].zone
        _test(sale, result, list(included.values()), harbor, rules, shared=len(own) < len(months))
    return result


def _opening(
    sale: ExternalSaleReported, own: dict[str, tuple[ZoneMonth, Inclusion | None]], others: Sequence[Inclusion]
) -> Trace:
    """Explains the sale and its auctions.

    What another payer held or sold in its own months is not this payer's to see.
    """
    trace = Trace()
    terms = f"{figure(sale.ucap_mw)} MW of PTID {sale.ptid} from {sale.from_} to {sale.to} at {usd(sale.net_revenue)}"
    trace.input(sale, f"sale {sale.sale}: {terms}, of which {figure(sale.buyout_mw)} MW could have been bought out")
    trace.reading(law.BOUGHT_OUT, law.NOT_PIVOTAL)
    for seen, inclusion in own.values():
        trace.include(seen.trace)
        if inclusion:
            trace.include(inclusion.trace)
    for inclusion in others:
        trace.include(inclusion.trace.confidential())
    return trace


def _judged_together(seen: Sequence[ZoneMonth]) -> list[Inclusion]:
    """Each month's clearing with the most sales that all meet test (2); failing that, with the fewest."""
    if not all(month.inclusions for month in seen):
        return []
    for most in sorted({one.price_needed for month in seen for one in month.inclusions}, reverse=True):
        chosen = [
            [month.inclusions[0], *(one for one in month.inclusions if one.price_needed <= most)] for month in seen
        ]
        if _all_better_sold_locally([listed[-1] for listed in chosen]):
            return [listed[-1] for listed in chosen]
    return [month.inclusions[0] for month in seen]


def _all_better_sold_locally(inclusions: Sequence[Inclusion]) -> bool:
    gains: dict[str, list[Exact]] = {}
    for inclusion in inclusions:
        for one in inclusion.sales:
            gains.setdefault(one.sale, []).append(inclusion.price_with - one.price_needed)
    return all(total(monthly) >= 0 for monthly in gains.values())


def _test(
    sale: ExternalSaleReported,
    result: Assessment,
    included: Sequence[Inclusion],
    harbor: SafeHarbor,
    rules: Rules,
    *,
    shared: bool,
) -> None:
    """Fills in tests (2) and (3) and the charge. In a `shared` period the averages rest on another payer's sales."""
    trace, zone = Trace(), str(result.zone)
    if included:
        result.average = law.average_impact([PriceImpact(zone, one.price, one.price_with) for one in included])
        revenue, cost = exact(sale.net_revenue), exact(sale.local_cost)
        result.revenue = law.better_sold_locally(revenue, cost, result.average, rules, trace)
    _test_pivotal(result, trace)
    trace.include(harbor.trace)
    if result.average and not (result.ruled_out or harbor.met):
        try:
            result.charge = _charge(sale, result, result.average, rules, trace) if result.revenue else Sum()
        except MissingData as gap:
            result.gap = str(gap)
    result.trace.include(trace.confidential() if shared else trace)
    if shared:
        result.trace.reading(law.CHANGE_OF_HANDS)
        whose = f"this party answers for {', '.join(result.auctions)} only"
        result.doubt = result.doubt if result.ruled_out else f"PTID {sale.ptid} changed hands in the period: {whose}"


def _test_pivotal(result: Assessment, trace: Trace) -> None:
    seen = {month: one for month, (one, _) in result.auctions.items()}
    verdicts = {one.pivotal for one in seen.values()}
    result.pivotal = True if True in verdicts else None if None in verdicts else False
    result.determined = any(one.pivotal and one.determined for one in seen.values())
    months = ", ".join(month for month, one in seen.items() if one.pivotal) or "no month"
    text = f"Test (3): the group is pivotal in {result.zone}, or would be with those MW, in {months}"
    trace.step(text, result.pivotal)


def _charge(sale: ExternalSaleReported, result: Assessment, average: PriceImpact, rules: Rules, trace: Trace) -> Sum:
    auctions = [(seen, inclusion) for seen, inclusion in result.auctions.values() if inclusion]
    months = [
        ChargedMonth(
            PriceImpact(seen.zone, inclusion.price, inclusion.price_with),
            total(one.mw for one in inclusion.sales),
            total(one.mw for one in inclusion.sales if one.sale == sale.sale),
            seen.other_mw,
        )
        for seen, inclusion in auctions
    ]
    charge, together = law.external_sale_penalty(sale, average, months, rules, trace), auctions[0][1].sales
    # There is one whole to add up to only if the same sales share every month alike.
    alike = all(inclusion.sales == together for _, inclusion in auctions)
    one_period = all(one.period == (sale.from_, sale.to) for one in together)
    if len(together) == 1 or not (own := months[0].own_mw) or not (alike and one_period):
        return charge
    return law.with_odd_cent(charge, own, total(one.mw for one in together if (one.mw, one.sale) < (own, sale.sale)))
