"""Offers to be checked, from their fields, and the offers that would comply."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from capwatch.events.codec import shown
from capwatch.events.market import OfferSubmitted
from capwatch.projections.engine.history import History
from capwatch.projections.offer_check.check import OfferCheck, check_offer
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import admit
from capwatch.services.queries.what_if import stamp


def draft_offer(fields: Mapping[str, Any], number: int = 1) -> OfferSubmitted:
    """An offer from its fields.

    It needs no id, time or type, and stands in for any submitted one with its month, PTID and name.
    """
    draft = admit({"type": OfferSubmitted.type_name, **fields, **stamp(f"draft:{number}")})
    if not isinstance(draft, OfferSubmitted):
        raise UserError(f"type: expected {OfferSubmitted.type_name}, got {shown(draft.type)}")
    return draft


def check_offers(history: History, drafts: Sequence[OfferSubmitted]) -> Iterator[tuple[OfferCheck, OfferSubmitted]]:
    """Each draft's check, and the draft as mended. One is checked beside the others, the earlier ones mended."""
    standing = list(drafts)
    for number, draft in enumerate(drafts):
        check = check_offer(history, draft, standing)
        if check.cheapest_compliant:
            standing[number] = draft_offer(check.cheapest_compliant.to_data(), number)
        yield check, standing[number]


def offer_rows(offers: Sequence[OfferSubmitted]) -> list[dict[str, object]]:
    """A table that `capwatch ingest` takes, with a row for each point. An offer of nothing has one row of 0 MW."""
    rows: list[dict[str, object]] = []
    for offer in offers:
        named = "; ".join(f"{scr}={mw:f}" for scr, mw in (offer.scr_mw or {}).items())
        key = {"month": offer.month, "ptid": offer.ptid, "offer": offer.offer, "party": offer.party}
        points: list[dict[str, object]] = [{"mw": point.mw, "price": point.price} for point in offer.points]
        rows += [key | point | {"scr_mw": named} for point in points or [{"mw": 0, "price": 0}]]
    used = {name for row in rows for name, value in row.items() if value not in (None, "")}
    return [{name: value for name, value in row.items() if name in used} for row in rows]
