"""Firm fuel: elected, validated and maintained. `year` is that of the May in which the Capability Year starts."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from capwatch.events.base import LastingFact, MonthlyFact
from capwatch.events.values import MW, Day, Flag, Identifier, Year


class _OfAYear(LastingFact):
    key_fields: ClassVar[tuple[str, ...]] = ("ptid", "year")
    ptid: Identifier
    year: Year

    @property
    def anchor(self) -> str:
        return f"{self.year}-05"

    @property
    def last_month(self) -> str:
        return f"{self.year + 1}-04"


class FirmFuelElected(_OfAYear):
    """A supplier was accredited for firm fuel. `non_firm_ucap_mw` is what it would be qualified for without it."""

    type: Literal["firm_fuel.elected"] = "firm_fuel.elected"
    non_firm_ucap_mw: MW


class FirmFuelValidated(_OfAYear):
    """On this day a supplier validated a fuel supply that supports this UCAP in all.

    `reference` tells one validation from another. `third_party` says that the ISO confirmed a third party as the
    cause of any lack or delay.
    """

    key_fields = ("ptid", "year", "reference")
    type: Literal["firm_fuel.validated"] = "firm_fuel.validated"
    reference: Identifier | None = None
    on: Day
    ucap_mw: MW
    third_party: Flag = False


class FirmFuelNotValidated(_OfAYear):
    """The ISO received no validation by December 1."""

    type: Literal["firm_fuel.not_validated"] = "firm_fuel.not_validated"
    third_party: Flag = False


class FirmFuelLost(MonthlyFact):
    """In December, January or February, the fuel that was maintained supported only this UCAP."""

    key_fields = ("ptid",)
    type: Literal["firm_fuel.lost"] = "firm_fuel.lost"
    ptid: Identifier
    ucap_mw: MW
    reestablished: Flag = False
    third_party: Flag = False

    @model_validator(mode="after")
    def _in_winter(self) -> Self:
        if self.month[5:] not in ("12", "01", "02"):
            raise ValueError(f"firm fuel must be maintained in December, January and February, not in {self.month}")
        return self
