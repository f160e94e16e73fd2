"""The withholding determinations that stand at each PTID, and the MW of them that have not come back."""

from collections.abc import Mapping, Sequence
from functools import partial

from capwatch.events.withholding import WithholdingDetermined, WithholdingJustified
from capwatch.projections.engine.carried import CarriedExact, CarriedState
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.account_record import Withheld
from capwatch.tariff import mw_account, withholding
from capwatch.tariff.exact import Exact, exact

# By the key of a determination, what its PTID certified and offered in the first auction under it.
FIRST_SUPPLIED: CarriedState[Exact] = CarriedState("supplied_when_withheld", CarriedExact)


@projection
def determinations(context: MonthContext) -> Mapping[str, Sequence[WithholdingDetermined]]:
    """By PTID, those that have not been justified."""
    by_ptid: dict[str, list[WithholdingDetermined]] = {}
    for determined in context.facts.all(WithholdingDetermined).values():
        by_ptid.setdefault(determined.ptid, []).append(determined)
    justified = partial(context.facts.about, WithholdingJustified)
    return {
        ptid: left for ptid, stated in by_ptid.items() if (left := withholding.unjustified(stated, justified(ptid)))
    }


def withheld_at(context: MonthContext, ptid: str, supplied: Exact) -> list[Withheld]:
    """`supplied` is what the PTID certified and offered this month."""
    standing, first = determinations(context)[ptid], FIRST_SUPPLIED.before(context)
    left = mw_account.still_withheld([(exact(one.ucap_mw), first.get(one.key, supplied)) for one in standing], supplied)
    return [Withheld(one, mw) for one, mw in zip(standing, left, strict=True)]
