"""Whom notices are sent to by email and webhook, and what became of each attempt."""

import re
from datetime import datetime
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, StringConstraints

from capwatch.events.base import Decision, Fact
from capwatch.events.values import Flag, Identifier

Channel = Literal["email", "webhook"]

_HOST = r"[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*"
_EMAIL = re.compile(rf"[A-Za-z0-9_+'-]+(\.[A-Za-z0-9_+'-]+)*@{_HOST}")
_WEBHOOK = re.compile(rf"https://({_HOST}|\[[0-9A-Fa-f:]+\])(:[1-9][0-9]{{0,4}})?(/[A-Za-z0-9/._~%+-]*)?")


def email_address(text: str) -> str:
    if not _EMAIL.fullmatch(text):
        raise ValueError("expected one plain email address, like compliance@example.com")
    return text


def _webhook_url(text: str) -> str:
    """Checks a webhook's address. A password or a query is refused, since it would be a secret in the log."""
    if not _WEBHOOK.fullmatch(text) or urlsplit(text).port == 0:
        raise ValueError("expected an https:// URL without a user, a password, a query or a fragment")
    return text


Email = Annotated[str, StringConstraints(strip_whitespace=True, max_length=254), AfterValidator(email_address)]
WebhookUrl = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2_000), AfterValidator(_webhook_url)]


class ContactSet(Fact):
    """Where a party gets its notices. It may have several contacts, by `name`. One with no address is removed.

    With `reminders` it is also reminded of deadlines. Raising `secret_version` gives its webhook a new secret.
    """

    monitor_only = True
    key_fields = ("party", "name")
    type: Literal["contact.set"] = "contact.set"
    party: Identifier
    name: Identifier = "main"
    email: Email | None = None
    webhook: WebhookUrl | None = None
    reminders: Flag = False
    secret_version: int = Field(1, ge=1, le=1_000_000)
    by: Identifier

    @property
    def addresses(self) -> dict[Channel, str]:
        given: dict[Channel, str | None] = {"email": self.email, "webhook": self.webhook}
        return {channel: address for channel, address in given.items() if address}


class DeliverySwitched(Fact):
    """Delivery by email and webhook is turned on or off. Only the notices that are made while it is on are sent."""

    monitor_only = True
    type: Literal["delivery.switched"] = "delivery.switched"
    on: Flag
    by: Identifier


class DeliveryAttempted(Decision):
    """A notice or a reminder was handed to a contact's mail server or webhook, or that failed with this `error`.

    `message` is the notice's or the reminder's id. A failure without `retry_at` is not tried again by itself.
    """

    topic = "capwatch.deliveries"
    type: Literal["delivery.attempted"] = "delivery.attempted"
    message: str
    about: Literal["notice", "reminder"]
    month: str
    party: str
    contact: str
    channel: Channel
    address: str
    attempt: int
    outcome: Literal["delivered", "failed"]
    error: str | None = None
    retry_at: datetime | None = None

    @property
    def anchor(self) -> str:
        return self.month

    @property
    def subject(self) -> str:
        return self.message

    @property
    def message_key(self) -> str:
        return self.party
