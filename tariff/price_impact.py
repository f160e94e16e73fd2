"""How far some conduct moved a zone's price, and the two-part thresholds that the clauses set on that."""

from dataclasses import dataclass

from capwatch.tariff.exact import ZERO, Exact, figure, usd
from capwatch.tariff.trace import Trace


@dataclass(frozen=True)
class Threshold:
    """The least price change that counts, in percent and in dollars.

    Both parts must be met, and both include their boundary.
    """

    percent: Exact
    dollars: Exact

    def met(self, difference: Exact, base: Exact, trace: Trace | None = None) -> bool:
        needed = self.percent * base / 100
        met = difference >= needed and difference >= self.dollars
        if trace is not None:
            test = f"at least {figure(self.percent)}% of {usd(base)} ({usd(needed)}) and at least {usd(self.dollars)}"
            trace.step(f"{usd(difference)} must be {test}: {'met' if met else 'not met'}", met)
        return met


@dataclass(frozen=True)
class PriceImpact:
    """A zone's price as it cleared, and as it would have been without the conduct."""

    zone: str
    actual: Exact
    without: Exact

    @property
    def decrease(self) -> Exact:
        return max(ZERO, self.without - self.actual)

    @property
    def increase(self) -> Exact:
        return max(ZERO, self.actual - self.without)
