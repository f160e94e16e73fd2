"""Special Case Resources."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capwatch.events.base import DatedFact, Fact, LastingFact, Part
from capwatch.events.calendar import month_of, months_between
from capwatch.events.values import MW, Day, Flag, Identifier, Month, Name, Price, whole

TOPIC = "capwatch.enrollments"


class Benefit(Part):
    """A monthly payment or benefit from a third party, for providing the SCR's capacity."""

    amount: Price
    state_program: Flag = False
    paid_to: Literal["scr", "rip"] = "scr"
    name: Name | None = None


class ScrEnrolled(DatedFact):
    """An SCR's enrollment at a PTID, with the contract terms that make its Offer Floor."""

    topic = TOPIC
    key_fields = ("scr",)
    # Exemption (b) is tested against the floor of a month that may lie ahead.
    reference = True
    type: Literal["scr.enrolled"] = "scr.enrolled"
    scr: Identifier
    ptid: Identifier
    ucap_mw: MW
    minimum_payment: Price
    benefits: tuple[Benefit, ...] = Field(default=(), max_length=100)


class ScrHistoryLoaded(Fact):
    """An opening balance of the twelve-month counter. Only months after `through` add to it."""

    topic = TOPIC
    key_fields = ("scr",)
    type: Literal["scr.history_loaded"] = "scr.history_loaded"
    scr: Identifier
    first_offer: Month
    months_cleared: Annotated[int, whole(0, 1_320)]
    through: Month

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.through < self.first_offer:
            raise ValueError(f"through ({self.through}) is before first_offer ({self.first_offer})")
        if self.months_cleared > (most := months_between(self.first_offer, self.through) + 1):
            raise ValueError(f"months_cleared is {self.months_cleared}, but first_offer to through allows {most}")
        return self


class _DataDeadline(LastingFact):
    topic = TOPIC
    key_fields = ("scr", "deadline")
    scr: Identifier
    deadline: Day

    @property
    def anchor(self) -> str:
        return month_of(self.deadline)


class ScrDataRequested(_DataDeadline):
    """The ISO asked a RIP for an SCR's data."""

    type: Literal["scr.data_requested"] = "scr.data_requested"


class ScrDataProvided(_DataDeadline):
    """The RIP answered the request with this deadline."""

    type: Literal["scr.data_provided"] = "scr.data_provided"
    on: Day
