"""Questions that change nothing in the log."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import Field

from capwatch.events.codec import shown
from capwatch.events.values import MAX_ENTRIES, Month
from capwatch.projections.offer_check.check import OfferCheck, check_offer
from capwatch.services.common.errors import UserError
from capwatch.services.http import shapes
from capwatch.services.http.answers import answer
from capwatch.services.http.bodies import JsonObject
from capwatch.services.http.guard import Calling, open_to
from capwatch.services.http.openapi import fields, named, takes
from capwatch.services.http.parameters import LookbackParameters, Name
from capwatch.services.queries.check_offer import draft_offer
from capwatch.services.queries.estimate import Estimate
from capwatch.services.queries.what_if import WhatIf, what_if_facts

router = APIRouter()

_SUPPOSED = fields({"events": {"type": "array", "items": named("SupposedEvent"), "maxItems": MAX_ENTRIES}}, "events")
_OFFER = {"month": "2025-07", "ptid": "900001", "points": [{"mw": "100", "price": "0"}]}
_AMENDMENT = {"type": "rule.amended", "parameter": "scr_floor.multiplier", "value": "2", "from": "2025-05"}


class WhatIfQuery(LookbackParameters):
    estimate: bool = Field(
        False, description="Infer the rest of the market from the prices. A participant's always is."
    )
    keep_published: bool = Field(False, description="Keep published results that the events would contradict.")


class EstimateParameters(LookbackParameters):
    month: Month | None = Field(None, description="Only this month's.")
    party: Name | None = Field(None, description="Only this party's.")


def _events(body: dict[str, Any]) -> list[Any]:
    if unknown := sorted(body.keys() - {"events"}):
        raise UserError(f'{shown(unknown[0])}: unknown field; the body is {{"events": [...]}}')
    if not isinstance(events := body.get("events"), list) or len(events) > MAX_ENTRIES:
        raise UserError(f"events: expected a list of at most {MAX_ENTRIES:,} events")
    return events


@router.post(
    "/check-offer", response_model=shapes.positioned(OfferCheck), openapi_extra=takes(named("DraftOffer"), _OFFER)
)
@open_to("participant")
def check_an_offer(call: Calling, asked: Annotated[LookbackParameters, Query()], body: JsonObject) -> Response:
    """Whether an offer would comply and, if not, the cheapest that does."""
    offer = draft_offer(body)
    with call.read(asked) as reader:
        checked = reader.one("PTID", offer.ptid, lambda: reader.scope.resource(check_offer(reader.view.history, offer)))
        return answer(checked, position=reader.view.position)


@router.post(
    "/what-if", response_model=shapes.positioned(WhatIf), openapi_extra=takes(_SUPPOSED, {"events": [_AMENDMENT]})
)
@open_to("participant")
def what_if(call: Calling, asked: Annotated[WhatIfQuery, Query()], body: JsonObject) -> Response:
    """The findings and dollars that some supposed events or rule changes would change."""
    facts = what_if_facts(_events(body))
    with call.read(asked) as reader:
        changed = reader.scope.what_if(facts, estimated=asked.estimate, keep_published=asked.keep_published)
        return answer(changed, position=reader.view.position)


@router.get("/estimate", response_model=shapes.positioned(Estimate))
@open_to("participant")
def get_estimate(call: Calling, asked: Annotated[EstimateParameters, Query()]) -> Response:
    """A supplier's price impact and exposure, from its own data and the public prices. It is never a notice."""
    with call.read(asked) as reader:
        return answer(reader.scope.estimate(asked.month, asked.party), position=reader.view.position)
