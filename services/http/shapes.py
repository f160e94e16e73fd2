"""What the API puts around the answers: pages, positions, problems and the log's envelope."""

from functools import cache
from typing import Generic, TypeVar

from pydantic import BaseModel, Field, create_model

from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.services.access.tokens import Role

T = TypeVar("T")


class Positioned(Answer):
    position: int = Field(description="The log position that the answer reflects.")


@cache
def positioned(model: type[Answer]) -> type[Answer]:
    """The model of an answer that is given alone, with its `position`."""
    return create_model(f"Positioned{model.__name__}", __base__=(Positioned, model), __doc__=model.__doc__)


class Page(Positioned, Generic[T]):
    items: list[T]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class PageInMonth(Page[T], Generic[T]):
    month: Month | None = Field(description="Null while the log holds nothing about any month.")


class Fault(BaseModel):
    """A bad parameter or event. One from a table also names its file, sheet and row."""

    where: str
    reason: str


class Problem(BaseModel):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[Fault] = []


class Me(Answer):
    id: str
    role: Role
    holder: str
    party: str | None


class Envelope(BaseModel):
    """Where and when the log took an event. A participant is not given `source` and `hash`."""

    position: int
    recorded_at: str
    source: str = ""
    hash: str = ""


class LogEntry(Envelope):
    """An event with its envelope. The OpenAPI document lists every type of event in its place."""


class Event(BaseModel):
    """An event as upstream states it. The OpenAPI document lists every type of event in its place."""


class RecordedFinding(Envelope):
    """A `finding.recorded` entry. The OpenAPI document has that event's fields in its place."""


class Notice(Envelope):
    """A `notice.sent` entry. The OpenAPI document has that event's fields in its place."""
