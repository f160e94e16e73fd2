"""Whether an offer that has not been submitted would comply, and the least change that would make it."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil, floor
from typing import Any, Literal

from pydantic import Field

from capwatch.events.market import OfferSubmitted, Point
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.history import History
from capwatch.projections.market.supply import Offer
from capwatch.projections.offer_check.breaches import Breach, Draft, missing_inputs, tests_of, writable
from capwatch.tariff.exact import ZERO, Exact, cents, plain, total


class OfferProblem(Answer):
    kind: str
    clause: str
    text: str
    scrs: list[str]


class OfferPoint(Answer):
    mw: Figure
    price: Figure


def _is_absent(value: object) -> bool:
    return value is None


class CompliantOffer(Answer):
    """An offer with the fields of its event, so that it can be submitted as it is."""

    type: Literal["offer.submitted"]
    month: Month
    ptid: str
    offer: str | None = Field(None, exclude_if=_is_absent)
    party: str | None = Field(None, exclude_if=_is_absent)
    points: list[OfferPoint]
    scr_mw: dict[str, Figure] | None = Field(None, exclude_if=_is_absent)


class OfferCheck(Answer):
    """Whether an offer would comply, each problem, and the cheapest offer that has none."""

    month: Month
    ptid: str
    party: str
    complies: bool | None = Field(description="Null when something that the check needs is missing.")
    problems: list[OfferProblem]
    missing: list[str]
    cheapest_compliant: CompliantOffer | None


def _mended(offer: Offer, breaches: list[Breach]) -> OfferSubmitted:
    by_price = dict(offer.points)
    for at, mw in (mend for breach in breaches for mend in breach.mends):
        by_price[at] = by_price.get(at, ZERO) + mw
    points, whole, so_far, written = [], writable(total(by_price.values()), ceil), ZERO, ZERO
    for at, mw in sorted(by_price.items(), reverse=True):
        so_far += max(ZERO, mw)
        if part := min(whole, writable(so_far, ceil)) - written:
            points.append(Point(mw=Decimal(plain(part)), price=Decimal(plain(at))))
            written += part
    changes: dict[str, Any] = {"points": tuple(reversed(points))}
    if (named := breaches[0].scr_mw) is not None:
        changes["scr_mw"] = {scr: Decimal(plain(writable(mw, floor))) for scr, mw in named.items()}
    return offer.event.model_copy(update=changes)


def _cheapest(history: History, draft: Draft, beside: Sequence[OfferSubmitted]) -> CompliantOffer | None:
    """The cheapest offer that complies, with each mend checked again. None if no change to this offer alone will do."""
    for test in tests_of(draft.offer):
        if breaches := list(test(draft)):
            draft = Draft(history, _mended(draft.offer, breaches), beside)
    if any(breach for test in tests_of(draft.offer) for breach in test(draft)):
        return None
    fields = draft.offer.event.model_dump(mode="json", exclude={"id", "time", "version"}, exclude_none=True)
    points = [{"mw": plain(mw), "price": _price(at)} for at, mw in sorted(draft.offer.points.items())]
    return CompliantOffer.model_validate(fields | {"points": points})


def _price(price: Exact) -> str:
    return max(str(cents(price)), plain(price), key=len)


def check_offer(history: History, offer: OfferSubmitted, drafts: Sequence[OfferSubmitted] = ()) -> OfferCheck:
    """Checks an offer, which must be the latest with its key. Other `drafts` at its PTID count as submitted.

    It reads no other PTID's offer and gives no clearing price.
    """
    beside = [one for one in drafts if (one.month, one.ptid) == (offer.month, offer.ptid) and one.key != offer.key]
    draft = Draft(history, offer, beside)
    breaches, missing = [breach for test in tests_of(draft.offer) for breach in test(draft)], missing_inputs(draft)
    return OfferCheck(
        month=offer.month,
        ptid=offer.ptid,
        party=draft.offer.seller,
        complies=False if breaches else None if missing else True,
        problems=[OfferProblem(kind=b.kind.name, clause=b.kind.clause, text=b.text, scrs=b.scrs) for b in breaches],
        missing=missing,
        cheapest_compliant=_cheapest(history, draft, beside) if breaches else None,
    )
