"""Contacts, and the delivery of notices to them. A monitor sets one by sending a `contact.set` event."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from capwatch.services.http import shapes
from capwatch.services.http.answers import page
from capwatch.services.http.guard import Calling
from capwatch.services.http.parameters import FilterParameters, ListParameters, Name
from capwatch.services.queries.deliveries import Contact, Delivery, contacts, deliveries

router = APIRouter()


class ContactListing(ListParameters):
    party: Name | None = Field(None, description="Only this party's.")


@router.get("/contacts", response_model=shapes.Page[Contact])
def list_contacts(call: Calling, asked: Annotated[ContactListing, Query()]) -> Response:
    """Where each party gets its notices."""
    with call.read(asked) as reader:
        return page(contacts(reader.view, asked.party), "contacts", asked, reader.view.position)


@router.get("/deliveries", response_model=shapes.Page[Delivery])
def list_deliveries(call: Calling, asked: Annotated[FilterParameters, Query()]) -> Response:
    """Where each notice stands that was made since delivery was turned on, oldest first."""
    with call.read(asked) as reader:
        return page(deliveries(reader.view, asked.month, asked.party), "deliveries", asked, reader.view.position)
