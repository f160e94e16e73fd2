"""An offer to be checked, from its fields."""

from collections.abc import Mapping
from typing import Any

from capwatch.events.codec import shown
from capwatch.events.market import OfferSubmitted
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import admit
from capwatch.services.queries.what_if import stamp


def draft_offer(fields: Mapping[str, Any], number: int = 1) -> OfferSubmitted:
    """It needs no id, time or type, and stands in for any submitted offer with its month, PTID and name."""
    draft = admit({"type": OfferSubmitted.type_name, **fields, **stamp(f"draft:{number}")})
    if not isinstance(draft, OfferSubmitted):
        raise UserError(f"type: expected {OfferSubmitted.type_name}, got {shown(draft.type)}")
    return draft
