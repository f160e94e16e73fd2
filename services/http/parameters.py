"""The query parameters that routes share. One that is not known is refused, as a misspelt filter would mislead."""

import re
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Literal

from fastapi import Path
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from capwatch.events.values import Month
from capwatch.services.queries.view import Lookback, read_time

_ONE_LINE = r"^[^\x00-\x1f\x7f-\x9f]*$"
# A + that was not escaped in a URL arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d)((?:\.\d+)?) (?=\d\d:\d\d$)")


def _moment(text: str) -> datetime:
    moment = read_time(_LOST_PLUS.sub(r"\1+", text))
    if not 1990 <= moment.year <= 2099:
        raise ValueError("expected a time from 1990 to 2099")
    return moment


def _a_time(text: str) -> str:
    _moment(text)
    return text


Name = Annotated[str, StringConstraints(min_length=1, max_length=300, pattern=_ONE_LINE)]
Subject = Annotated[Name, Path()]
Time = Annotated[str, StringConstraints(max_length=50), AfterValidator(_a_time)]
Position = Annotated[int, Field(ge=0, le=10**15)]


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid")


class LookbackParameters(Parameters):
    known_at: Time | None = Field(
        None,
        description="Use only what the log held at this time. A time without an offset is New York's, and a day "
        "alone means its end.",
        examples=["2026-01-15T09:30:00Z"],
    )
    at_position: Position | None = Field(None, description="Use only the log up to this position.")
    stated_at: Time | None = Field(None, description="Use only events whose own time is no later. For monitors.")

    @property
    def lookback(self) -> Lookback:
        known_at, stated_at = (_moment(text) if text else None for text in (self.known_at, self.stated_at))
        return Lookback(known_at, self.at_position, stated_at)


class InMonth(LookbackParameters):
    month: Month | None = Field(None, description="By default, the month after the last cleared auction.")


class ListParameters(LookbackParameters):
    limit: int = Field(500, ge=1, le=10_000)
    cursor: str | None = Field(None, pattern=r"^[0-9]{1,15}-[0-9]{1,15}$", description="The last page's `next`.")
    format: Literal["json", "csv", "xlsx"] = Field("json", description="A file holds the whole list.")

    @property
    def passed(self) -> int:
        return int(self.cursor.partition("-")[2]) if self.cursor else 0

    @property
    def lookback(self) -> Lookback:
        asked = super().lookback
        return replace(asked, at_position=int(self.cursor.partition("-")[0])) if self.cursor else asked


class ListingInMonth(ListParameters, InMonth):
    pass


class FilterParameters(ListParameters):
    month: Month | None = Field(None, description="Only this month's.")
    party: Name | None = Field(None, description="Only this party's.")
