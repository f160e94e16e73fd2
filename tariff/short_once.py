"""Section 5.14.2: which charge takes a MW-hour that several of them reach."""

from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact
from capwatch.tariff.hourly import Hourly
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.shortfalls import SECTION

ONCE = Reading(
    "shortfall.once",
    SECTION,
    "A MW-hour is short once. The specific charges (RIP, firm fuel, external) come first, and the general ones take "
    "what is left, hour by hour. A MW-hour that two charges reach bears the higher rate, but one that was covered or "
    "oversold is not found short again afterwards. Only MW that are really assessed come off.",
)
CHARGED_ONCE = Parameter(
    "shortfall.charged_once",
    True,
    SECTION,
    "whether a specific charge takes its MW-hours from the others, and does not come on top of them",
    alternatives=(False,),
    reading=ONCE,
)


class ChargeClaim(NamedTuple):
    """The MW at a PTID that one charge reaches, and its rate as a multiple of the price.

    Every charge counts from the last MW sold, so a smaller claim lies within a larger one. A RIP's charges are
    settled before the others are, and always keep their MW.
    """

    basis: Literal["rip", "specific", "oversold", "afterwards"]
    mw: Hourly
    rate: Exact = ZERO


@clause(SECTION, "5.14.2.2", "5.14.2.3")
def taken(claims: Sequence[ChargeClaim], rules: Rules) -> list[Hourly]:
    """The MW that each claim keeps. At equal rates the earlier one comes first."""
    once, reaches = rules.get(CHARGED_ONCE), [claim.mw for claim in claims]
    return [Hourly.combined(partial(_kept, claims, n, once), *reaches) for n in range(len(claims))]


def _kept(claims: Sequence[ChargeClaim], own: int, once: bool, *reaches: Exact) -> Exact:
    kept = lower = ZERO
    for upper in sorted({mw for mw in reaches if mw > 0}):
        reaching = [n for n, mw in enumerate(reaches) if mw >= upper]
        if any(claims[n].basis == "oversold" for n in reaching):
            reaching = [n for n in reaching if claims[n].basis != "afterwards"]
        first = max(reaching, key=lambda n: (claims[n].basis == "rip", claims[n].rate))
        if own == first or (own in reaching and not once):
            kept += upper - lower
        lower = upper
    return kept


@clause(SECTION, "5.14.2.3.4")
def portfolio_placed(portfolio: Exact, short: Sequence[tuple[Exact, Exact]]) -> list[Exact]:
    """A portfolio's MW set against those that its PTIDs are short, given as (oversold, in all) and each used once.

    Oversold MW are met first, and then the largest. Equal PTIDs share alike, so their names change nothing.
    """
    placed, left = [ZERO] * len(short), portfolio
    for part in (0, 1):
        for size in sorted(set(short), reverse=True):
            equal = [n for n, one in enumerate(short) if one == size]
            more = max(ZERO, min(left / len(equal), size[part] - placed[equal[0]]))
            for n in equal:
                placed[n], left = placed[n] + more, left - more
    return placed
