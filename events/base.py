"""What every event has, and the ways in which a fact sits in time."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from capwatch.events.values import Identifier, Moment, Month

OUR_PREFIX = "capwatch:"
KEY_SEPARATOR = "\x1f"  # No identifier can hold a control character.
NO_MONTH = ""
MONITOR_TOPIC = "capwatch.monitor"

Upcaster = Callable[[dict[str, Any]], dict[str, Any]]
EVENT_TYPES: dict[str, type["Event"]] = {}


class Part(BaseModel):
    """An immutable record that refuses fields it does not know."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, validate_by_name=True, serialize_by_alias=True
    )


class Event(Part):
    """An entry of the log. A subclass that gives `type` a default is registered under that name."""

    topic: ClassVar[str] = "capwatch.reference"
    # Upcaster n turns version n into version n + 1, so the current version is one more than their number.
    upcasters: ClassVar[Mapping[int, Upcaster]] = {}
    type_name: ClassVar[str]

    id: Identifier
    type: str
    time: Moment
    version: int = 1

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        name = cls.model_fields["type"].default
        if isinstance(name, str):
            cls.type_name = name
            EVENT_TYPES[name] = cls

    @property
    def anchor(self) -> str:
        """The month that the log files this event under. It must follow from the key alone."""
        return NO_MONTH

    @property
    def subject(self) -> str:
        """What the log files this event under, within its type and month."""
        return ""

    def to_json(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, by_alias=True, exclude_none=True)


class Fact(Event):
    """Something that upstream states. Used directly, it is a standing fact: one with no month in its key."""

    key_fields: ClassVar[tuple[str, ...]] = ()
    # An act of the market monitor's, which a feed has no standing to state or to retract.
    monitor_only: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        if cls.monitor_only:
            cls.topic = MONITOR_TOPIC

    @field_validator("id")
    @classmethod
    def _not_ours(cls, value: str) -> str:
        if value.startswith(OUR_PREFIX):
            raise ValueError(f"expected an id that does not start with {OUR_PREFIX!r}, which marks our own events")
        return value

    @property
    def key(self) -> str:
        """With the anchor, what a correction repeats. Its first part is the subject."""
        fields, values = self.key_fields, self.__dict__
        if len(fields) == 1:
            return str(values[fields[0]])
        if len(fields) == 2:
            return f"{values[fields[0]] or ''}{KEY_SEPARATOR}{values[fields[1]] or ''}"
        return KEY_SEPARATOR.join([str(values[name] or "") for name in fields])

    @property
    def subject(self) -> str:
        return self.key.partition(KEY_SEPARATOR)[0]

    @property
    def span(self) -> tuple[str, str | None] | None:
        """The months a standing fact bears on, besides all those since its subject was first named."""
        return None


class MonthlyFact(Fact):
    """A fact about one month."""

    month: Month

    @property
    def anchor(self) -> str:
        return self.month


class LastingFact(Fact):
    """A fact that holds from its anchor through its last month."""

    @property
    def last_month(self) -> str | None:
        return None


class DatedFact(LastingFact):
    """A lasting fact that one with the same key and a later `from` supersedes for good."""

    # A reference fact may be looked up in months other than the one being evaluated.
    reference: ClassVar[bool] = False

    from_: Month = Field(alias="from")
    to: Month | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to is not None and self.to < self.from_:
            raise ValueError(f"'to' ({self.to}) is before 'from' ({self.from_})")
        return self

    @property
    def anchor(self) -> str:
        return self.from_

    @property
    def last_month(self) -> str | None:
        return self.to


class Decision(Event):
    """Something that we decided. It goes out on its topic, under its message key."""

    @property
    def message_key(self) -> str:
        return self.subject
