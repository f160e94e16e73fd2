"""Sections 23.4.5.4.1(a) to 23.4.5.4.3(a): when an External Sale of Capacity is withholding, and what it costs."""

from collections.abc import Sequence
from typing import NamedTuple

from capwatch.events.calendar import month_range
from capwatch.events.market import PriceProjected
from capwatch.events.withholding import ExternalSaleReported, ReconfigurationOfferSubmitted
from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total, usd
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.price_impact import PriceImpact, Threshold
from capwatch.tariff.sums import KW, Factor, Sum, Term, mw, over, price, price_difference, times
from capwatch.tariff.trace import Trace

TEST = "23.4.5.4.1(a)"
PENALTY = "23.4.5.4.2"
SAFE_HARBOR = "23.4.5.4.3(a)"

REVENUE_PCT = Parameter("external_sale.revenue_pct", exact(15), TEST, "least gain from selling locally, in percent")
REVENUE_PRICE = Parameter("external_sale.revenue_price", exact(2), TEST, "least gain from selling locally, $/kW-month")
THRESHOLD_PCT = Parameter("external_sale.threshold_pct", exact(15), PENALTY, "least average rise charged, in percent")
THRESHOLD_PRICE = Parameter("external_sale.threshold_price", exact(2), PENALTY, "least rise charged, $/kW-month")
MULTIPLIER = Parameter("external_sale.multiplier", exact("1.5"), PENALTY, "times the average rise that is charged")

BOUGHT_OUT = Reading(
    "external_sale.bought_out",
    PENALTY,
    "Only the MW that could have been bought out are put back. The sale is judged in the last month of its "
    "Comparison Period, and the charge runs for every month of it.",
)
NOT_PIVOTAL = Reading(
    "external_sale.not_pivotal",
    TEST,
    "One month of the period is enough for the pivotal test. A determination of 'not pivotal' stands unless the "
    "group's External Sale UCAP is what tips the computed test.",
)
ENCLOSING_ZONE = Reading(
    "external_sale.enclosing_zone",
    TEST,
    "A sale is judged in a mitigated zone that the MW left and where the group is pivotal, or would be. Of several "
    "that give a charge, one that the ISO has determined comes first, then the innermost.",
)
TOGETHER = Reading(
    "external_sale.together",
    PENALTY,
    "A group's sales that overlap in time are put back together, and each month's rise is split pro rata to their "
    "MW. Sales in the safe harbor are left out, and so are the best paid ones until all the rest meet test (2).",
)
CHANGE_OF_HANDS = Reading(
    "external_sale.change_of_hands",
    PENALTY,
    "Where the resource passes to another party within the period, each answers for its own months only. The text "
    "names one payer for the whole period, so the monitor settles the amounts.",
)
UNDER_THRESHOLDS = Reading(
    "external_sale.under_thresholds",
    PENALTY,
    "A withheld export under the thresholds costs nothing, or they would mean nothing. The clause's first sentence, "
    "which has none, also names External Sale UCAP; external_sale.charge_below_threshold applies it month by month.",
)


def _switch(
    name: str, default: bool, meaning: str, reading: Reading | None, *, monthly: bool = False
) -> Parameter[bool]:
    """A parameter whose other value is the other reading. A `monthly` one is read in every month of the period."""
    clause = reading.clause if reading else PENALTY
    other = (not default,)
    return Parameter(
        f"external_sale.{name}", default, clause, meaning, alternatives=other, reading=reading, carries_over=monthly
    )


LESSER_OF = _switch("lesser_of", False, "whether the rise is capped by the reconfiguration price, as in 2010", None)
CHARGE_BELOW_THRESHOLD = _switch(
    "charge_below_threshold", False, "whether a withheld export under the thresholds is charged", UNDER_THRESHOLDS
)
EVERY_MONTH = _switch("every_month", True, "whether every month of the period is charged, and not one", BOUGHT_OUT)
ENCLOSING_ZONES = _switch("enclosing_zones", True, "whether a sale may be judged in an enclosing zone", ENCLOSING_ZONE)
ONLY_BOUGHT_OUT = _switch(
    "only_bought_out", True, "whether only the MW that could be bought out are put back", BOUGHT_OUT, monthly=True
)
JUDGED_TOGETHER = _switch(
    "judged_together", True, "whether a group's overlapping sales are judged together", TOGETHER, monthly=True
)


class ChargedMonth(NamedTuple):
    """One auction of the period: the MW put back in it, this sale's part of them, and the group's other UCAP."""

    impact: PriceImpact
    joint_mw: Exact
    own_mw: Exact
    other_mw: Exact


@clause(PENALTY, "4.5(d)(ii)")
def average_impact(impacts: Sequence[PriceImpact]) -> PriceImpact:
    """The average price over the Comparison Period, with and without the sale."""
    actual, without = total(one.actual for one in impacts), total(one.without for one in impacts)
    return PriceImpact(impacts[-1].zone, actual / len(impacts), without / len(impacts))


@clause(PENALTY)
def mw_put_back(sale: ExternalSaleReported, rules: Rules, trace: Trace | None = None) -> Exact:
    """The MW of a sale that are included when an auction is cleared again."""
    return exact(sale.buyout_mw if rules.get(ONLY_BOUGHT_OUT, trace) or not sale.buyout_mw else sale.ucap_mw)


@clause(TEST, "4.5(d)(i)")
def could_buy_out(sale: ExternalSaleReported, trace: Trace) -> bool:
    """Test (1): some of the MW could have been bought out and offered in the zone."""
    met = sale.buyout_mw > 0
    trace.step(f"Test (1): {figure(sale.buyout_mw)} of {figure(sale.ucap_mw)} MW could have been bought out", met)
    return met


@clause(TEST, "4.5(d)(i)")
def better_sold_locally(external: Exact, local_cost: Exact, average: PriceImpact, rules: Rules, trace: Trace) -> bool:
    """Test (2): net revenues in the zone would have been greater by 15 percent and by $2.00."""
    gain = average.without - local_cost - external
    local = f"{usd(average.without)} on average with the MW included − {usd(local_cost)} of local costs"
    trace.step(f"Test (2): {local} − {usd(external)} of external net revenue = {usd(gain)}", gain)
    return Threshold(rules.get(REVENUE_PCT, trace), rules.get(REVENUE_PRICE, trace)).met(gain, external, trace)


@clause(TEST, "4.5(d)(i)")
def price_needed(sale: ExternalSaleReported, rules: Rules) -> Exact:
    """The least average price in the zone at which a sale meets test (2)."""
    external = exact(sale.net_revenue)
    return external + exact(sale.local_cost) + max(external * rules.get(REVENUE_PCT) / 100, rules.get(REVENUE_PRICE))


@clause(SAFE_HARBOR, "4.5(d)(iii)")
def projected_revenue(sale: ExternalSaleReported, projection: PriceProjected) -> Exact:
    """The average of the ISO's projection over the Comparison Period, less local costs."""
    months = month_range(sale.from_, sale.to)
    if absent := [month for month in months if month not in projection.prices]:
        raise MissingData(f"the projected price for {', '.join(absent)}, to test the safe harbor of sale {sale.sale}")
    return total(exact(projection.prices[month]) for month in months) / len(months) - exact(sale.local_cost)


@clause(SAFE_HARBOR, "4.5(d)(iii)")
def in_safe_harbor(offer: ReconfigurationOfferSubmitted, projected: Exact, trace: Trace) -> bool:
    """The party's reconfiguration offer would have earned more than the zone at the projected prices."""
    met = exact(offer.net_revenue) > projected
    trace.input(offer, f"the reconfiguration offer would have earned {usd(offer.net_revenue)}")
    test = f"{usd(offer.net_revenue)} must exceed the projected average less local costs, {usd(projected)}"
    trace.step(f"Safe harbor: {test}: {'met' if met else 'not met'}", met)
    return met


@clause(PENALTY, "4.5(d)(ii)")
def raised_prices(average: PriceImpact, rules: Rules, trace: Trace) -> bool:
    """The average price rose by 15 percent and by $2.00."""
    prices = f"{usd(average.actual)} as it cleared − {usd(average.without)} with the MW included"
    trace.step(f"Average rise in {average.zone}: {prices} = {usd(average.increase)}", average.increase)
    threshold = Threshold(rules.get(THRESHOLD_PCT, trace), rules.get(THRESHOLD_PRICE, trace))
    return threshold.met(average.increase, average.without, trace)


@clause(PENALTY, "4.5(d)(ii)")
def external_sale_penalty(
    sale: ExternalSaleReported, average: PriceImpact, months: Sequence[ChargedMonth], rules: Rules, trace: Trace
) -> Sum:
    """What a sale that is withholding costs for these months. `average` is that of its whole Comparison Period."""
    multiplier = times(rules.get(MULTIPLIER, trace))
    if raised_prices(average, rules, trace):
        lesser = rules.get(LESSER_OF, trace)
        rise = price_difference(average.actual, _lesser_rise_from(sale, average, trace) if lesser else average.without)
        whole = Sum.of(multiplier, rise, _mw_months(months, trace), KW)
        once = [] if rules.get(EVERY_MONTH, trace) else [over(len(months), "months")]
        return whole.scaled(*_share(months, trace), *once)
    trace.reading(UNDER_THRESHOLDS)
    if not rules.get(CHARGE_BELOW_THRESHOLD, trace):
        trace.step("No penalty, as the thresholds are not met", ZERO)
        return Sum()
    rises = ((price_difference(one.impact.actual, one.impact.without), one) for one in months if one.own_mw)
    return Sum.total(
        Sum.of(multiplier, rise, mw(one.joint_mw, one.other_mw), KW, *_share([one], trace)) for rise, one in rises
    )


def _mw_months(months: Sequence[ChargedMonth], trace: Trace) -> Factor:
    mw_months, sizes = total(one.joint_mw + one.other_mw for one in months), {one.joint_mw for one in months}
    bought_out = f"{'up to ' * (len(sizes) > 1)}{figure(max(sizes))} MW bought out"
    when = "its month" if len(months) == 1 else f"each of {len(months)} months"
    each = f"{bought_out}, in {when}, and the group's other UCAP"
    trace.step(f"{each} in each: {figure(mw_months)} MW-months", mw_months)
    return mw(mw_months, unit="MW-months")


def _share(months: Sequence[ChargedMonth], trace: Trace) -> Term:
    """The sale's part of the charge: each month's rise is split pro rata to the MW that were put back in it."""
    if not any(one.own_mw for one in months):
        return (times(ZERO),)
    if all(one.own_mw == one.joint_mw for one in months):
        return ()
    if len({(one.own_mw, one.joint_mw) for one in months}) == 1:
        return mw(months[0].own_mw), over(months[0].joint_mw, "MW")
    rises = total(one.impact.increase for one in months)
    own = total(one.impact.increase * one.own_mw / one.joint_mw for one in months if one.own_mw)
    trace.step(f"The monthly rises add up to {usd(rises)}, and this sale's part of them to {usd(own)}", own)
    return (times(own / rises if rises else ZERO),)


def _lesser_rise_from(sale: ExternalSaleReported, average: PriceImpact, trace: Trace) -> Exact:
    """The price from which the 2010 text measures the rise."""
    if sale.reconfiguration_price is None:
        raise MissingData(f"the reconfiguration_price of sale {sale.sale}, which the 2010 penalty needs")
    base = max(average.without, exact(sale.reconfiguration_price))
    rise = max(ZERO, average.actual - base)
    other = f"{usd(average.actual)} − the reconfiguration price of {usd(sale.reconfiguration_price)}"
    trace.step(f"The 2010 text takes the lesser of {usd(average.increase)} and {other}: {usd(rise)}", rise)
    return base


@clause(PENALTY)
def with_odd_cent(part: Sum, own_mw: Exact, mw_before: Exact) -> Sum:
    """A pro rata part of a charge, rounded so that the parts add up to the whole. Others have `mw_before` ahead."""
    through, before = (part.scaled(times(upto / own_mw)).amount for upto in (mw_before + own_mw, mw_before))
    odd = through - before - part.amount
    return part + Sum.of(price(odd)) if odd else part
