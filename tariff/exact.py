"""Exact arithmetic. Events carry decimals; rules work in rationals, so nothing in between is rounded."""

from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction as Exact
else:
    # The same arithmetic as Fraction, in C.
    from gmpy2 import mpq as Exact

__all__ = [
    "KW_PER_MW",
    "ZERO",
    "Exact",
    "cents",
    "dollars",
    "exact",
    "figure",
    "plain",
    "rounded",
    "to_cent",
    "total",
    "usd",
]

ZERO = Exact(0)
KW_PER_MW = 1000
_SHOWN_PLACES = 9


@lru_cache(maxsize=1 << 15)
def exact(number: Decimal | int | str) -> Exact:
    return Exact(*(Decimal(number) if isinstance(number, str) else number).as_integer_ratio())


def total(numbers: Iterable[Exact]) -> Exact:
    return sum(numbers, ZERO)


def _half_up(number: Exact, places: int) -> int:
    above, below = int(number.numerator), int(number.denominator)
    units: int = (abs(above) * 10**places * 2 + below) // (2 * below)
    return units if above >= 0 else -units


def rounded(number: Exact, places: int) -> Exact:
    """A number rounded half-up to so many decimal places."""
    return Exact(_half_up(number, places), 10**places)


def to_cent(number: Exact) -> Exact:
    """A number rounded half-up to the cent."""
    return number if 100 % number.denominator == 0 else Exact(_half_up(number, 2), 100)


def cents(number: Exact) -> Decimal:
    """A price or an amount for output: half-up, with two places."""
    return Decimal(f"{_half_up(number, 2)}e-2")


def dollars(price: Exact, mw: Exact) -> Exact:
    """What MW come to for a month at a price in $/kW-month."""
    return price * mw * KW_PER_MW


@lru_cache(maxsize=1 << 12, typed=True)
def plain(number: Exact | Decimal | int) -> str:
    """A number for output, without trailing zeros. One that does not end is shown to nine places."""
    value = exact(number) if isinstance(number, Decimal | int) else number
    return f"{Decimal(f'{_half_up(value, _SHOWN_PLACES)}e-{_SHOWN_PLACES}'):f}".rstrip("0").rstrip(".")


@lru_cache(maxsize=1 << 12, typed=True)
def figure(number: Exact | Decimal | int) -> str:
    """A number for a sentence: 10,700.5"""
    return f"{Decimal(plain(number)):,f}"


@lru_cache(maxsize=1 << 12, typed=True)
def usd(number: Exact | Decimal | int) -> str:
    """A price or an amount for a sentence, unrounded: $1,500.00"""
    whole, _, fraction = figure(number).partition(".")
    return f"{'-' * whole.startswith('-')}${whole.lstrip('-')}.{fraction:0<2}"
