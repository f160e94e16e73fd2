"""The withholding determinations that stand at each PTID, and the MW of them that have not come back."""

from collections.abc import Mapping, Sequence
from functools import partial

from capwatch.events.market import AuctionCleared, UcapQualified
from capwatch.events.withholding import WithholdingDetermined, WithholdingJustified
from capwatch.projections.engine.carried import CarriedExact, CarriedState
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.account_record import Withheld
from capwatch.tariff import mw_account, withholding
from capwatch.tariff.exact import Exact, exact

# By the key of a determination, what its PTID certified and offered in the first auction under it.
FIRST_SUPPLIED: CarriedState[Exact] = CarriedState("supplied_when_withheld", CarriedExact)
# By the key of one whose first month has no auction on record, the UCAP that its PTID was qualified for then.
FIRST_QUALIFIED: CarriedState[Exact] = CarriedState("qualified_when_withheld", CarriedExact)


@projection
def determinations(context: MonthContext) -> Mapping[str, Sequence[WithholdingDetermined]]:
    """By PTID, the withholding determinations that have not been justified."""
    by_ptid: dict[str, list[WithholdingDetermined]] = {}
    for determined in context.facts.all(WithholdingDetermined).values():
        by_ptid.setdefault(determined.ptid, []).append(determined)
    justified = partial(context.facts.about, WithholdingJustified)
    return {
        ptid: left for ptid, stated in by_ptid.items() if (left := withholding.unjustified(stated, justified(ptid)))
    }


@FIRST_QUALIFIED.evolves
def _first_qualified(context: MonthContext) -> Mapping[str, Exact]:
    before, after, facts = FIRST_QUALIFIED.before(context), {}, context.facts
    for one in (one for standing in determinations(context).values() for one in standing):
        unseen = one.from_ == context.month and not facts.all(AuctionCleared)
        if one.key in before:
            after[one.key] = before[one.key]
        elif unseen and (qualified := facts.get(UcapQualified, one.ptid)):
            after[one.key] = exact(qualified.ucap_mw)
    return after


def _supplied_at_first(context: MonthContext, key: str, supplied: Exact) -> Exact:
    """The MW that a PTID supplied in a determination's first auction.

    A later auction stands in for a first month that is not on record, up to what was qualified in that month.
    """
    seen = FIRST_SUPPLIED.before(context).get(key, supplied)
    return min(seen, FIRST_QUALIFIED.before(context).get(key, seen))


def withheld_at(context: MonthContext, ptid: str, supplied: Exact) -> list[Withheld]:
    """A PTID's determinations, with the MW still withheld.

    `supplied` is what the PTID certified and offered this month.
    """
    standing = determinations(context)[ptid]
    sizes = [(exact(one.ucap_mw), _supplied_at_first(context, one.key, supplied)) for one in standing]
    left = mw_account.still_withheld(sizes, supplied)
    return [Withheld(one, mw) for one, mw in zip(standing, left, strict=True)]
