"""A charge's arithmetic as data. The amount and the line printed in its notice both come from it.

Sum.of(times(multiplier), price_difference(actual, without), mw(controlled), KW)
1.5 × ($12.00 − $11.20) × 250 MW × 1,000 = $300,000.00
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import TypedDict

from capwatch.tariff.exact import KW_PER_MW, ZERO, Exact, rounded, to_cent, total, usd

DOLLARS = "$"
# The decimal places tried, in turn, for figures that do not end sooner.
_PLACES = range(6, 16)


class FactorData(TypedDict):
    parts: list[str]
    unit: str
    divides: bool


class SumData(TypedDict):
    """A sum as JSON values. Each part is exact: a whole number or a fraction such as `56/5`."""

    line: str
    terms: list[list[FactorData]]


@dataclass(frozen=True)
class Factor:
    """One figure of a product, or several that are added up in brackets."""

    parts: tuple[Exact, ...]
    unit: str = ""
    divides: bool = False

    @property
    def is_price_difference(self) -> bool:
        return self.unit == DOLLARS and len(self.parts) > 1

    def value(self, places: int | None = None) -> Exact:
        """What the product is multiplied by: exactly, or with each part rounded to so many places."""
        whole = total(part if places is None else rounded(part, places) for part in self.parts)
        # A divisor that only rounds to zero gives a wrong amount here, and so is printed with more places.
        return 1 / whole if self.divides and (whole or places is None) else whole

    def text(self, places: int | None) -> str:
        first, *rest = self.parts
        shown = "−" * (first < 0) + self._figure(abs(first), places)
        shown += "".join(f" {'+' if part > 0 else '−'} {self._figure(abs(part), places)}" for part in rest)
        unit = self.unit.removeprefix(DOLLARS) if self.unit.startswith(DOLLARS) else f" {self.unit}".rstrip()
        return (f"({shown})" if rest else shown) + unit

    def _figure(self, part: Exact, places: int | None) -> str:
        sign, most = DOLLARS * self.unit.startswith(DOLLARS), places or _PLACES[-1]
        if places is None and rounded(part, most) != part:
            return f"({sign}{int(part.numerator):,} ÷ {int(part.denominator):,})"
        whole, fraction = divmod(int(rounded(part, most) * 10**most), 10**most)
        digits = f"{fraction:0{most}}".rstrip("0").ljust(2 if sign else 0, "0")
        return f"{sign}{whole:,}{'.' * bool(digits)}{digits}"


def times(number: Exact | int, unit: str = "") -> Factor:
    """A multiplier, or a count such as `times(6, "months")`."""
    return Factor((Exact(number),), unit)


def over(number: Exact | int, unit: str = "") -> Factor:
    """A divisor, such as `over(744, "hours")`. A pro rata share is `mw(own), over(everyone, "MW")`."""
    return Factor((Exact(number),), unit, divides=True)


def price(value: Exact) -> Factor:
    """A price in $/kW-month, or an amount of money."""
    return Factor((value,), DOLLARS)


def price_difference(higher: Exact, lower: Exact) -> Factor:
    """A price impact, shown as its two prices. It is never negative."""
    if higher < lower:
        return price(ZERO)
    return Factor((higher, -lower), DOLLARS)


def mw(first: Exact, *more: Exact, unit: str = "MW") -> Factor:
    """A quantity, or several added up: `mw(withheld, other)`. A negative one is taken off."""
    return Factor((first, *filter(None, more)), unit)


KW = times(KW_PER_MW)
Term = tuple[Factor, ...]


@dataclass(frozen=True)
class Sum:
    """Products that are added up, then rounded once to the cent. With no terms it is $0."""

    terms: tuple[Term, ...] = ()

    @classmethod
    def of(cls, *factors: Factor) -> "Sum":
        return cls((factors,))

    @classmethod
    def total(cls, sums: Iterable["Sum"]) -> "Sum":
        return cls(tuple(term for one in sums for term in one.terms))

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.terms + other.terms)

    def __sub__(self, other: "Sum") -> "Sum":
        negated = ((replace(first, parts=tuple(-p for p in first.parts)), *rest) for first, *rest in other.terms)
        return Sum((*self.terms, *negated))

    def scaled(self, *factors: Factor) -> "Sum":
        """Every term with these factors too, as for a party's share of a charge."""
        return Sum(tuple((*term, *factors) for term in self.terms))

    @cached_property
    def amount(self) -> Exact:
        return self._amount(None)

    def _amount(self, places: int | None) -> Exact:
        products = (prod((factor.value(places) for factor in term), start=Exact(1)) for term in self.terms)
        return to_cent(total(products))

    @cached_property
    def line(self) -> str:
        """The sum as printed. Figures get as many places as a calculator needs to reach the same cent."""
        places = next((places for places in _PLACES if self._amount(places) == self.amount), None)
        text = " + ".join(_product(term, places) for term in self.terms).replace("+ −", "− ")
        return f"{text or usd(ZERO)} = {usd(self.amount)}"

    def without_prices(self) -> "Sum":
        """The same sum with each price difference as one figure."""

        def merged(factor: Factor) -> Factor:
            return replace(factor, parts=(total(factor.parts),)) if factor.unit == DOLLARS else factor

        return Sum(tuple(tuple(map(merged, term)) for term in self.terms))

    def with_units(self) -> "Sum":
        """The same sum for an explanation, whose earlier steps give the prices: `$0.80/kW-month × 1,000 kW/MW`."""

        def named(factor: Factor, term: Term) -> Factor:
            if factor == KW:
                return replace(factor, unit="kW/MW")
            return replace(factor, unit="$/kW-month") if factor.unit == DOLLARS and KW in term else factor

        return Sum(tuple(tuple(named(factor, term) for factor in term) for term in self.without_prices().terms))

    def to_data(self) -> SumData:
        terms = [
            [FactorData(parts=list(map(str, one.parts)), unit=one.unit, divides=one.divides) for one in term]
            for term in self.terms
        ]
        return SumData(line=self.line, terms=terms)

    @classmethod
    def from_data(cls, data: SumData) -> "Sum":
        return cls(
            tuple(
                tuple(Factor(tuple(map(Exact, one["parts"])), one["unit"], one["divides"]) for one in term)
                for term in data["terms"]
            )
        )


def _product(term: Term, places: int | None) -> str:
    text = "".join(f" {'÷' if factor.divides else '×'} {factor.text(places)}" for factor in term)
    return f"1{text}" if term[0].divides else text.removeprefix(" × ")
