"""Section 5.14.2.3: a RIP's shortfalls for one SCR, and the rule that only the greatest is assessed."""

from collections.abc import Mapping, Sequence

from capwatch.events.calendar import month_of, period_months, period_of
from capwatch.events.scr_loads import ScrAclVerified, ScrEnergyPaid, ScrStatusChanged
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total, usd
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.scr_offers import Placement
from capwatch.tariff.sums import Sum, price
from capwatch.tariff.trace import Trace
from capwatch.tariff.wording import counted

SECTION = "5.14.2.3"
PROVISIONAL, INCREMENTAL, STATUS, PORTFOLIO = (f"{SECTION}.{n}" for n in range(1, 5))
VERIFIED_ACL_SINCE = "2014-05"

MULTIPLIER = Parameter("rip_shortfall.multiplier", exact("1.5"), SECTION, "times the price, for a RIP's shortfall")

NOT_RECEIVED = Reading(
    "rip_shortfall.not_received",
    SECTION,
    "Data counts as zero once an event records that the ISO did not receive it, and not before.",
)
PART_AWARD = Reading(
    "rip_shortfall.part_award",
    SECTION,
    "An award fills an offer's points cheapest first. SCRs with an Offer Floor lie on the points as in the floor "
    "test, dearest points to highest floors, and sell as those points do. The other MW share the rest pro rata.",
)
EARLIER_FORMULA = Reading(
    "provisional_acl.earlier_formula",
    PROVISIONAL,
    "Before Summer 2014 the formula's result is UCAP as it stands. That text leaves out Capability Period Auction "
    "sales and sets no cap. A month in which none of the sales that it names were made has no shortfall.",
)
CAPPED_BEFORE_2014 = Parameter(
    "provisional_acl.capped_before_2014",
    False,
    PROVISIONAL,
    "whether the earlier formula is capped at the UCAP sold",
    alternatives=(True,),
    reading=EARLIER_FORMULA,
)
MONTHLY_ACLS = Reading(
    "incremental_acl.monthly_acls",
    INCREMENTAL,
    "Where the ISO gives Monthly ACLs and no Verified ACL, it is their mean, with zero for each unreported month. "
    "The method belongs to 5.12.11.1.5, which we do not hold.",
)
REPORTED_LATE = Reading(
    "change_of_status.reported_late",
    STATUS,
    "A Change of Status that is reported after its Capability Period has ended is treated as not reported.",
)
ALREADY_SOLD = Reading(
    "change_of_status.already_sold",
    STATUS,
    "A month was already sold if the report lists it, or had begun by the day of the report. A later month that was "
    "sold in the Capability Period Auction, and is not listed, is for review.",
)
AS_SOLD = Reading(
    "rip_shortfall.as_sold",
    SECTION,
    "An SCR's shortfall is capped at what it sold: as named in the sale, or as enrolled before its Change of Status.",
)
GREATEST = Reading(
    "rip_shortfall.greatest",
    SECTION,
    "Each measure's charges for an SCR and its RIP are added up over the Capability Period, and the greatest sum is "
    "assessed; on a tie, the first in the text. The others take nothing off any other charge.",
)
ENERGY = Reading(
    "rip_shortfall.energy",
    SECTION,
    "Energy payments beyond what an SCR was eligible for are recovered in a month in which it had a shortfall, on "
    "top of the deficiency charge. Without a shortfall they go to review.",
)


def _capped(mw: Exact, sum_: str, sold: Exact, trace: Trace) -> Exact:
    trace.step(f"{sum_} = {figure(mw)} MW", mw)
    if mw > sold:
        trace.step(f"Capped at the {figure(sold)} MW that were sold for the SCR", sold)
    return max(ZERO, min(mw, sold))


@clause(SECTION)
def part_awarded(
    points: Mapping[Exact, Exact],
    awarded: Mapping[Exact, Exact],
    placements: Sequence[Placement],
    floor: Exact | None,
    trace: Trace,
) -> Exact:
    """Of a PTID's offered MW with this Offer Floor, or with none, the part that was awarded. MW are by price."""
    offered = sold = ZERO
    for at, size in sorted(points.items()):
        here = [one for one in placements if one.price == at]
        mw = size - total(one.mw for one in here) if floor is None else total(o.mw for o in here if o.floor == floor)
        offered, sold = offered + mw, sold + mw * awarded.get(at, ZERO) / size
    which = "no Offer Floor" if floor is None else f"an Offer Floor of {usd(floor)}"
    trace.step(f"Of the offer's {figure(offered)} MW with {which}, {figure(sold)} MW were sold", sold)
    return sold / offered if offered else ZERO


@clause(PROVISIONAL, INCREMENTAL)
def verified_acl(verified: ScrAclVerified, trace: Trace) -> Exact:
    """The Verified ACL, as the ISO states it or from the Monthly ACLs."""
    if verified.acl_mw is not None:
        trace.input(verified, f"{verified.scr} has a Verified ACL of {figure(verified.acl_mw)} MW")
        return exact(verified.acl_mw)
    reported = {month: exact(mw) for month, mw in (verified.monthly_acl_mw or {}).items()}
    monthly = dict(sorted((reported | dict.fromkeys(verified.unreported_months, ZERO)).items()))
    listed = ", ".join(f"{month} {figure(mw) if month in reported else 'unreported'}" for month, mw in monthly.items())
    mean = total(monthly.values()) / len(monthly)
    trace.reading(MONTHLY_ACLS)
    trace.input(verified, f"Monthly ACLs of {verified.scr}, in MW: {listed}")
    months = counted(len(monthly), "month")
    trace.step(f"Verified ACL: {figure(total(monthly.values()))} MW ÷ {months} = {figure(mean)} MW", mean)
    return mean


@clause(PROVISIONAL)
def provisional_before_2014(ucap_sold: Exact, demand: Exact, acl: Exact, rules: Rules, trace: Trace) -> Exact:
    """The shortfall for a Provisional ACL before Summer 2014, in UCAP."""
    trace.reading(EARLIER_FORMULA)
    sum_ = f"{figure(ucap_sold)} MW of UCAP sold + {figure(demand)} MW of metered demand − an ACL of {figure(acl)} MW"
    mw = ucap_sold + demand - acl
    return _capped(mw, sum_, ucap_sold if rules.get(CAPPED_BEFORE_2014, trace) else mw, trace)


@clause(PROVISIONAL)
def provisional(provisional_acl: Exact, verified: Exact, icap_sold: Exact, trace: Trace) -> Exact:
    """The shortfall for a Provisional ACL from Summer 2014, in ICAP."""
    sum_ = f"Provisional ACL {figure(provisional_acl)} MW − Verified ACL {figure(verified)} MW"
    return _capped(provisional_acl - verified, sum_, icap_sold, trace)


@clause(INCREMENTAL)
def incremental(net_acl: Exact, verified: Exact, icap_sold: Exact, trace: Trace) -> Exact:
    """The shortfall for an Incremental ACL, in ICAP."""
    sum_ = f"Net ACL {figure(net_acl)} MW − Verified ACL {figure(verified)} MW"
    return _capped(net_acl - verified, sum_, icap_sold, trace)


@clause(STATUS)
def was_reported(change: ScrStatusChanged) -> bool:
    """Whether the RIP reported a Change of Status during its Capability Period."""
    return change.reported_on is not None and month_of(change.reported_on) <= period_months(period_of(change.from_))[-1]


@clause(STATUS)
def already_sold(change: ScrStatusChanged, month: str) -> bool:
    """Whether whatever was sold for a month had been sold when a change was reported."""
    begun = change.reported_on is not None and month <= month_of(change.reported_on)
    return begun or month in (change.months_already_sold or ())


@clause(STATUS)
def reported_change(reduction: Exact, icap_sold: Exact, trace: Trace) -> Exact:
    """The shortfall in ICAP, for a month that had been sold when the change was reported."""
    return _capped(reduction, "The reported reduction to the ACL", icap_sold, trace)


@clause(STATUS)
def unreported_change(acl: Exact, max_hour: Exact, icap_sold: Exact, trace: Trace) -> Exact:
    """The shortfall for a Change of Status that was not reported, in ICAP."""
    sum_ = f"ACL {figure(acl)} MW − the month's greatest one-hour load of {figure(max_hour)} MW"
    return _capped(acl - max_hour, sum_, icap_sold, trace)


@clause(SECTION)
def greatest(charges: Mapping[str, Exact]) -> str:
    """Of an SCR's charges for a Capability Period, by section, the section whose charge is assessed."""
    return min(charges, key=lambda section: (-charges[section], section))


@clause(SECTION)
def energy_recovery(energy: ScrEnergyPaid, trace: Trace) -> Sum:
    """The energy payments that an SCR was not eligible to receive."""
    trace.reading(ENERGY)
    trace.input(energy, f"energy payments for {energy.scr} in {energy.month}")
    return Sum.of(price(exact(energy.paid))) - Sum.of(price(exact(energy.eligible)))
