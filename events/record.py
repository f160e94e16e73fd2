"""Facts about the record itself: amendments, retractions and the passing of time."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, StrictBool, model_validator

from capwatch.events.base import OUR_PREFIX, DatedFact, Fact
from capwatch.events.values import Day, Identifier, Reason, number


def _flag_from_text(value: Any) -> Any:
    return {"true": True, "false": False}.get(value.lower(), value) if isinstance(value, str) else value


class RuleAmended(DatedFact):
    """A parameter has another value from this month on. `capwatch rules` lists the parameters."""

    monitor_only = True
    key_fields = ("parameter",)
    reference = True
    type: Literal["rule.amended"] = "rule.amended"
    parameter: Identifier
    value: Annotated[StrictBool | Annotated[Decimal, number(0, 10**9, "as listed")], BeforeValidator(_flag_from_text)]


class OrderDeclined(Fact):
    """The monitor keeps to the older text despite this order, which `capwatch rules --later-orders` names."""

    monitor_only = True
    key_fields = ("order",)
    type: Literal["order.declined"] = "order.declined"
    order: Identifier
    reason: Reason
    by: Identifier


class EventRetracted(Fact):
    """Takes one event out, so that the one before it holds again."""

    key_fields = ("event",)
    type: Literal["event.retracted"] = "event.retracted"
    event: Identifier
    reason: Reason | None = None

    @model_validator(mode="after")
    def _retractable(self) -> Self:
        if self.event == self.id:
            raise ValueError("an event cannot retract itself")
        if self.event.startswith(OUR_PREFIX):
            raise ValueError("a decision cannot be retracted: correct the facts that it rests on")
        return self


class ClockAdvanced(Fact):
    """This day has begun in New York. Deadlines pass by this event alone, so a replay gives the same result."""

    key_fields = ("date",)
    type: Literal["clock.advanced"] = "clock.advanced"
    date: Day
