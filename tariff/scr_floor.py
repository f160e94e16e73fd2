"""Section 23.4.5.7.5, first part: an SCR's Offer Floor, who is subject to it, and for how long."""

from collections.abc import Collection, Sequence

from capwatch.events.calendar import capability_year, month_of, months_between
from capwatch.events.market import PriceProjected
from capwatch.events.scr import ScrDataProvided, ScrDataRequested, ScrEnrolled, ScrHistoryLoaded
from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.exact import Exact, exact, figure, to_cent, total, usd
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.trace import Trace
from capwatch.tariff.zones import NYC, Zones

SECTION = "23.4.5.7.5"
SECTIONS = (SECTION, "4.5(g)(v)")

APPLIES = Parameter(
    "scr_floor.applies",
    True,
    SECTION,
    "whether SCRs have an Offer Floor at all",
    alternatives=(False,),
    carries_over=True,
)
EXEMPTS_NEW = Parameter(
    "scr_floor.exempts_new",
    False,
    SECTION,
    "whether an SCR that is first offered in this month is exempt for good",
    carries_over=True,
)
EXCLUDES_STATE_PROGRAMS = Parameter(
    "scr_floor.excludes_state_programs",
    True,
    SECTION,
    "whether New York State programs are left out of the floor",
    alternatives=(False,),
    carries_over=True,
)
EXCLUDES_IN_NYC = Parameter(
    "scr_floor.excludes_state_programs_in_nyc",
    True,
    SECTION,
    "whether State programs may be left out of the floor in New York City",
    carries_over=True,
)
MONTHS = Parameter("scr_floor.months", exact(12), SECTION, "months that must count before release", whole=True)
PROJECTED_MONTHS = 12

COUNTING = Reading(
    "scr_floor.counting",
    SECTION,
    "A month in which the floor applies counts when a point carrying the SCR's MW got any award and the clearing "
    "price was at or above the floor. The last month to count is still floored.",
)
OPENING_BALANCE = Reading(
    "scr_floor.opening_balance",
    SECTION,
    "An opening balance does not say which of its months counted. Within it, the SCR is given the earliest ones.",
)
PROJECTION = Reading(
    "scr_floor.projection",
    SECTION,
    "Exemption (b) needs each of the first twelve projected months to exceed the floor in force in the first of "
    "them. It is decided once.",
)
DATA_DEADLINE = Reading(
    "scr_floor.data_deadline",
    SECTION,
    "An SCR whose data is late is ineligible from the month after the deadline through the month in which the data "
    "comes. Such a month does not count. The text sets no charge for offering or selling it.",
)

COUNTS_OFFER_PRICE = Parameter(
    "scr_floor.counts_offer_price",
    False,
    SECTION,
    "whether a month counts only if the accepted point was itself offered at or above the floor",
    alternatives=(True,),
    reading=COUNTING,
    carries_over=True,
)
PROJECTION_AVERAGE = Parameter(
    "scr_floor.projection_average",
    False,
    SECTION,
    "whether exemption (b) tests the average of the twelve projected prices, as of the SCR's first enrollment",
    alternatives=(True,),
    reading=PROJECTION,
    carries_over=True,
)
INELIGIBLE_FOR_GOOD = Parameter(
    "scr_floor.ineligible_for_good",
    False,
    SECTION,
    "whether an SCR stays ineligible after its late data has come",
    alternatives=(True,),
    reading=DATA_DEADLINE,
    carries_over=True,
)
# The switches that decide whether an SCR has a floor in a month.
WHO_IS_FLOORED = (APPLIES, EXEMPTS_NEW, COUNTS_OFFER_PRICE, PROJECTION_AVERAGE, INELIGIBLE_FOR_GOOD)


@clause(*SECTIONS)
def offer_floor(enrollment: ScrEnrolled, rules: Rules, trace: Trace | None = None, *, in_nyc: bool) -> Exact:
    """The minimum monthly payment plus third-party benefits, less those under New York State programs."""
    counted = enrollment.benefits
    if any(benefit.state_program for benefit in counted) and _excludes_state_programs(rules, trace, in_nyc):
        counted = tuple(benefit for benefit in counted if not benefit.state_program)
    floor = to_cent(exact(sum((benefit.amount for benefit in counted), enrollment.minimum_payment)))
    if trace is not None:
        scr, payment = enrollment.scr, f"minimum payment {usd(enrollment.minimum_payment)}"
        trace.input(enrollment, f"{scr}: {figure(enrollment.ucap_mw)} MW at PTID {enrollment.ptid}, {payment}")
        parts = [payment, *(f"{b.name or 'benefit'} {usd(b.amount)} to the {b.paid_to.upper()}" for b in counted)]
        left_out = [usd(benefit.amount) for benefit in enrollment.benefits if benefit not in counted]
        aside = f" ({' and '.join(left_out)} under State programs left out)" if left_out else ""
        trace.step(f"Offer Floor of {scr}: {' + '.join(parts)}{aside} = {usd(floor)}", floor)
    return floor


def _excludes_state_programs(rules: Rules, trace: Trace | None, in_nyc: bool) -> bool:
    return rules.get(EXCLUDES_STATE_PROGRAMS, trace) and (not in_nyc or rules.get(EXCLUDES_IN_NYC, trace))


@clause(SECTION)
def new_in(month: str, first_offer: str | None, opening: ScrHistoryLoaded | None) -> str:
    """The month whose rules say if an SCR is exempt as a new one: that of its first offer, or this one until then."""
    return min(month, first_offer or month, opening.first_offer if opening else month)


@clause(*SECTIONS)
def month_counts(accepted: bool, offered_at: Exact, clearing_price: Exact, floor: Exact, rules: Rules) -> bool:
    """Whether an auction adds to the SCR's twelve months."""
    return accepted and clearing_price >= floor and (offered_at >= floor or not rules.get(COUNTS_OFFER_PRICE))


@clause(*SECTIONS)
def months_cleared(month: str, counted: Sequence[str], opening: ScrHistoryLoaded | None) -> int:
    """The months that counted in auctions before this one. `counted` holds those after the opening balance."""
    since = len(counted) if not counted or counted[-1] < month else sum(earlier < month for earlier in counted)
    if opening is None:
        return since
    if month > opening.through:
        return opening.months_cleared + since
    return min(opening.months_cleared, max(0, months_between(opening.first_offer, month)))


@clause(SECTION)
def exemption_filing_year(month: str) -> int:
    """The year whose March 31 lies in this month's Capability Year."""
    return capability_year(month) + 1


@clause(SECTION)
def exempt_in_new_zone(
    zone: str, zones: Zones, filing_years: Collection[int], opening: ScrHistoryLoaded | None
) -> str | None:
    """Exemption (a): the New Capacity Zone that was proposed around this SCR while it was enrolled, if any."""
    if zones.contains(NYC, zone):
        return None
    if opening is not None:  # It cannot have been offered without being enrolled.
        filing_years = [*filing_years, exemption_filing_year(opening.first_offer)]
    around = zones.mitigated_around(zone)
    return next((name for name in around if zones.by_name[name].filing_year in filing_years), None)


@clause(*SECTIONS)
def exempt_by_projection(projection: PriceProjected, floor: Exact, rules: Rules) -> bool:
    """Exemption (b): the ISO projects prices above the floor for the first twelve months."""
    prices = [exact(price) for _, price in sorted(projection.prices.items())[:PROJECTED_MONTHS]]
    if rules.get(PROJECTION_AVERAGE):
        if len(prices) == PROJECTED_MONTHS:
            return total(prices) / PROJECTED_MONTHS > floor
    elif any(price <= floor for price in prices):
        return False
    if len(prices) < PROJECTED_MONTHS:
        raise MissingData(f"{PROJECTED_MONTHS - len(prices)} of the twelve projected prices for SCR {projection.scr}")
    return True


@clause(SECTION)
def ineligible(month: str, request: ScrDataRequested, answer: ScrDataProvided | None, rules: Rules) -> bool:
    """Whether a missed data deadline bars the SCR from offering or selling in this month."""
    if month <= month_of(request.deadline):
        return False
    if answer is None or answer.on <= request.deadline:
        return answer is None
    return month <= month_of(answer.on) or rules.get(INELIGIBLE_FOR_GOOD)
