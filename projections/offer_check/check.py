"""Whether an offer that has not been submitted would comply, and the least change that would make it."""

from decimal import Decimal
from math import ceil, floor
from typing import Any

from capwatch.events.market import OfferSubmitted, Point
from capwatch.projections.engine.history import History
from capwatch.projections.market.supply import Offer
from capwatch.projections.offer_check.breaches import TESTS, Breach, Draft, missing_inputs, writable
from capwatch.tariff.exact import ZERO, Exact, cents, plain, total


def _mended(offer: Offer, breaches: list[Breach]) -> OfferSubmitted:
    by_price = dict(offer.points)
    for at, mw in (mend for breach in breaches for mend in breach.mends):
        by_price[at] = by_price.get(at, ZERO) + mw
    points, whole, so_far, written = [], writable(total(by_price.values()), ceil), ZERO, ZERO
    for at, mw in sorted(by_price.items(), reverse=True):
        so_far += mw
        if part := min(whole, writable(so_far, ceil)) - written:
            points.append(Point(mw=Decimal(plain(part)), price=Decimal(plain(at))))
            written += part
    changes: dict[str, Any] = {"points": tuple(reversed(points))}
    if (named := breaches[0].scr_mw) is not None:
        changes["scr_mw"] = {scr: Decimal(plain(writable(mw, floor))) for scr, mw in named.items()}
    return offer.event.model_copy(update=changes)


def _cheapest(history: History, draft: Draft) -> dict[str, Any] | None:
    """Each mend is checked again. None if no change to this offer alone will do."""
    for test in TESTS:
        if breaches := list(test(draft)):
            draft = Draft(history, _mended(draft.offer, breaches))
    if any(breach for test in TESTS for breach in test(draft)):
        return None
    fields = draft.offer.event.model_dump(mode="json", exclude={"id", "time", "version"}, exclude_none=True)
    points = [{"mw": plain(mw), "price": _price(at)} for at, mw in sorted(draft.offer.points.items())]
    return fields | {"points": points}


def _price(price: Exact) -> str:
    return max(str(cents(price)), plain(price), key=len)


def check_offer(history: History, offer: OfferSubmitted) -> dict[str, Any]:
    """It reads no other PTID's offer and gives no clearing price. `offer` must be the latest with its key."""
    draft = Draft(history, offer)
    breaches, missing = [breach for test in TESTS for breach in test(draft)], missing_inputs(draft)
    return {
        "month": offer.month,
        "ptid": offer.ptid,
        "party": draft.offer.seller,
        "complies": False if breaches else None if missing else True,
        "problems": [{"kind": b.kind.name, "clause": b.kind.clause, "text": b.text, "scrs": b.scrs} for b in breaches],
        "missing": missing,
        "cheapest_compliant": _cheapest(history, draft) if breaches else None,
    }
