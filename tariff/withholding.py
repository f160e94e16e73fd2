"""Section 4.5(f): a retirement, removal from service or de-rate that the ISO found to be physical withholding."""

from collections.abc import Sequence

from capwatch.events.withholding import WithholdingDetermined, WithholdingJustified
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact
from capwatch.tariff.mw_account import RETURNED
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.price_impact import PriceImpact, Threshold
from capwatch.tariff.sums import KW, Sum, mw, price_difference, times
from capwatch.tariff.trace import Trace

SECTION = "4.5(f)"

THRESHOLD_PCT = Parameter("withholding.threshold_pct", exact(5), SECTION, "least price increase charged, in percent")
THRESHOLD_PRICE = Parameter("withholding.threshold_price", exact("0.50"), SECTION, "least increase charged, $/kW-month")
MULTIPLIER = Parameter("withholding.multiplier", exact("1.5"), SECTION, "times the price increase that is charged")

EACH_PTID = Reading(
    "withholding.each_ptid",
    SECTION,
    "Each PTID is one violation, tested in its innermost mitigated zone. Its determinations add up, and a "
    "justification ends those that had begun before its month; if there are none, it ends one from "
    "that month.",
)
LESS_RETURNED = Parameter(
    "withholding.less_returned_mw",
    True,
    SECTION,
    "whether MW that are back in the market come off those determined",
    alternatives=(False,),
    reading=RETURNED,
)
OTHER_ICAP = Reading(
    "withholding.other_icap",
    SECTION,
    "The MW withheld are counted as ICAP, like the group's other MW. Those that are still qualified, and are neither "
    "sold nor offered, are not counted again among the other MW.",
)


@clause(SECTION)
def unjustified(
    determined: Sequence[WithholdingDetermined], justified: Sequence[WithholdingJustified]
) -> list[WithholdingDetermined]:
    """Of a PTID's determinations so far, those whose charge continues."""
    standing = list(determined)
    for month in sorted(one.from_ for one in justified):
        renewed = any(one.from_ < month for one in standing)
        standing = [one for one in standing if one.from_ > month or (renewed and one.from_ == month)]
    return standing


@clause(SECTION)
def withholding_penalty(impact: PriceImpact, withheld: Exact, other: Exact, rules: Rules, trace: Trace) -> Sum:
    """One month's charge on the withheld and the other ICAP, if the price rose by 5 percent and $0.50."""
    threshold = Threshold(rules.get(THRESHOLD_PCT, trace), rules.get(THRESHOLD_PRICE, trace))
    if not threshold.met(impact.increase, impact.without, trace):
        trace.step("No penalty, as the thresholds are not met", ZERO)
        return Sum()
    rise = price_difference(impact.actual, impact.without)
    return Sum.of(times(rules.get(MULTIPLIER, trace)), rise, mw(withheld, other), KW)
