"""What is sent to a party, whatever the channel, and how sending it can fail."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self

from pydantic import JsonValue

from capwatch.events.decisions import NoticeSent

PATIENCE_SECONDS = 20


@dataclass(frozen=True)
class OutgoingMessage:
    """A notice or a reminder. `data` is what a webhook gets. Messages of one `thread` must arrive in order."""

    id: str
    about: Literal["notice", "reminder"]
    thread: str
    month: str
    party: str
    time: datetime
    subject: str
    text: str
    data: Mapping[str, JsonValue]

    @classmethod
    def of(cls, notice: NoticeSent, position: int) -> Self:
        subject = f"{notice.text.splitlines()[0]} ({notice.finding})"
        data = notice.model_dump(mode="json") | {"position": position}
        names = (notice.finding, notice.month, notice.party)
        return cls(notice.id, "notice", *names, notice.time, subject, notice.text, data)


class NotDelivered(Exception):
    """Why a message did not arrive. With `final`, trying again as it is cannot help."""

    def __init__(self, why: str, *, final: bool = False) -> None:
        super().__init__(why)
        self.final = final


class Unreachable(NotDelivered):
    """Raised when a server does not answer, so that its other messages need not be tried just now."""
