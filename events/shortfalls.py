"""Capacity that was sold and was not there."""

from datetime import datetime
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from capwatch.events.base import KEY_SEPARATOR, DatedFact, LastingFact, MonthlyFact
from capwatch.events.calendar import month_of, months_between, period_months, period_of
from capwatch.events.values import MAX_SPAN_MONTHS, MW, Flag, Identifier, LoadZone, Moment, Month, Period


class ShortfallCovered(MonthlyFact):
    """UCAP that a supplier bought, and certified in time, to cover what it oversold."""

    key_fields = ("ptid",)
    type: Literal["shortfall.covered"] = "shortfall.covered"
    ptid: Identifier
    mw: MW


class UcapVerified(DatedFact):
    """The UCAP that a resource was found, after the fact, to have had."""

    key_fields = ("ptid",)
    type: Literal["ucap.verified"] = "ucap.verified"
    ptid: Identifier
    ucap_mw: MW


class IcapVerified(DatedFact):
    """The ICAP that a resource was found, after the fact, to have had.

    A `ucap.verified` takes precedence. If this shows less, the shortfall is for review.
    """

    key_fields = ("ptid",)
    type: Literal["icap.verified"] = "icap.verified"
    ptid: Identifier
    icap_mw: MW


class MemberDisqualified(DatedFact):
    """MW that a RIP or an Aggregator sold for one SCR or Distributed Energy Resource, and that were not there."""

    topic = "capwatch.enrollments"
    key_fields = ("ptid", "member")
    type: Literal["member.disqualified"] = "member.disqualified"
    ptid: Identifier
    member: Identifier
    cause: Literal["ineligible", "unavailable"]
    mw: MW
    stated_in: Literal["ucap", "icap"] = "ucap"


class _Delivery(LastingFact):
    # A failure reaches back to the last demonstration, so earlier months look both up.
    reference: ClassVar[bool] = True
    ptid: Identifier

    @property
    def _moment(self) -> datetime:
        moment: datetime = getattr(self, self.key_fields[1])
        return moment

    @property
    def key(self) -> str:
        """What a correction repeats. The same instant is the same key, whatever offset it is written with."""
        return f"{self.ptid}{KEY_SEPARATOR}{self._moment.timestamp():017.6f}"

    @property
    def anchor(self) -> str:
        return month_of(self._moment)

    @property
    def last_month(self) -> str:
        return self.anchor


class DeliveryFailed(_Delivery):
    """An external supplier did not deliver, for want of transmission. Without `end`, it has not delivered since.

    `term_from` and `term_to` are the months for which the block of UCAP was certified, where they are known.
    """

    key_fields = ("ptid", "start")
    type: Literal["delivery.failed"] = "delivery.failed"
    start: Moment
    end: Moment | None = None
    mw: MW
    term_from: Month | None = None
    term_to: Month | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end and self.end < self.start:
            raise ValueError("end is before start")
        if not (self.term_from or self.anchor) <= self.anchor <= (self.term_to or self.anchor):
            raise ValueError(f"start is in {self.anchor}, outside term_from to term_to")
        if any(month and period_of(month) != period_of(self.anchor) for month in (self.term_from, self.term_to)):
            raise ValueError(f"term_from and term_to must be in {period_of(self.anchor)}, as start is")
        if months_between(self.anchor, self.last_month) >= MAX_SPAN_MONTHS:
            raise ValueError(f"start to end is more than {MAX_SPAN_MONTHS} months")
        return self

    @property
    def last_month(self) -> str:
        return month_of(self.end) if self.end else self.term_to or period_months(period_of(self.anchor))[-1]


class DeliveryDemonstrated(_Delivery):
    """An external supplier delivered its Installed Capacity Equivalent at this time, or a part of it if `partial`."""

    key_fields = ("ptid", "at")
    type: Literal["delivery.demonstrated"] = "delivery.demonstrated"
    at: Moment
    partial: Flag = False


class PeriodFact(LastingFact):
    """A fact about one Capability Period."""

    period: Period

    @property
    def anchor(self) -> str:
        return period_months(self.period)[0]

    @property
    def last_month(self) -> str:
        return period_months(self.period)[-1]


class PortfolioTested(PeriodFact):
    """The greatest one-hour reduction of a RIP's SCRs in a load zone and Capability Period."""

    topic = "capwatch.enrollments"
    key_fields = ("party", "load_zone", "period")
    type: Literal["portfolio.tested"] = "portfolio.tested"
    party: Identifier
    load_zone: LoadZone
    best_hour_mw: MW


class FirmFuelAssessed(DatedFact):
    """The UCAP that a supplier's firm fuel supports."""

    key_fields = ("ptid",)
    type: Literal["firm_fuel.assessed"] = "firm_fuel.assessed"
    ptid: Identifier
    ucap_mw: MW
    third_party: Flag = False
