"""Counts in sentences."""

from decimal import Decimal

from capwatch.tariff.exact import Exact, figure


def counted(count: Exact | Decimal | int, noun: str) -> str:
    """A count with its noun, which is plural unless the count is one: 1 entry, 2,000 entries."""
    plural = f"{noun[:-1]}ies" if noun.endswith(("ry", "ty")) else f"{noun}s"
    return f"{figure(count)} {noun if count == 1 else plural}"
