"""Where an entrant stands in a month: exempt, waiting for its first offer, floored, or past its window."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from capwatch.events.entrants import EntrantReviewed
from capwatch.events.market import PriceProjected, ResourceRegistered
from capwatch.projections.engine.carried import CarriedState
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.entrants.terms import EntrantTerms
from capwatch.projections.market.account import account_of, accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.structure import home_zone
from capwatch.tariff import entrant_exemptions, new_capacity
from capwatch.tariff.citations import MissingData
from capwatch.tariff.entrant_exemptions import Exemption
from capwatch.tariff.entrant_floor import Floors
from capwatch.tariff.exact import Exact, usd
from capwatch.tariff.new_capacity import Window
from capwatch.tariff.trace import Trace

FIRST_OFFERS = CarriedState("entrant_first_offers", str)
_TESTED = {"a": "a projected price", "b": "the average projected price"}
Need = Literal["floor", "exemption", "window"]
FloorState = Literal["none", "exempt", "pending", "subject", "expired"]


@dataclass
class Entrant:
    """A reviewed PTID's Offer Floor, window and exemptions in one month."""

    review: EntrantReviewed
    resource: ResourceRegistered
    month: str
    state: FloorState = "none"
    reason: str = ""
    first_offer: str | None = None
    floors: Floors | None = None
    window: Window | None = None
    growth: Exact | None = None
    exemptions: dict[str, Exemption] = field(default_factory=dict)
    # What is missing, by what it is needed for.
    gaps: dict[Need, str] = field(default_factory=dict)
    # The gaps that leave this month's floor in doubt: it may be too high, or may not apply.
    in_doubt: list[Need] = field(default_factory=list)

    @property
    def doubt(self) -> str | None:
        return f"we lack {self.gaps[self.in_doubt[-1]]}" if self.in_doubt else None

    @property
    def doubt_whether_floored(self) -> str | None:
        """Why it is in doubt whether the entrant has a floor at all, if it is."""
        return next((f"we lack {self.gaps[need]}" for need in reversed(self.in_doubt) if need != "floor"), None)

    @property
    def floored(self) -> bool:
        """Whether it has a floor this month, or would have if it were offered."""
        return self.state in ("pending", "subject")

    @property
    def floor(self) -> Exact | None:
        return self.floors.of(self.month) if self.floors else None


def new_mw(context: MonthContext, review: EntrantReviewed, account: Account, sold: Exact) -> Exact:
    """How much of the first `sold` MW of this month is New Capacity."""
    return new_capacity.new_mw(review, context.month, account.gross, sold, context.rules)


def offered_new_mw(context: MonthContext, review: EntrantReviewed, resource: ResourceRegistered) -> Exact:
    """How much of this month's offers at the PTID is New Capacity."""
    account = account_of(context, resource)
    return min(account.offered, new_mw(context, review, account, account.certified + account.offered))


@FIRST_OFFERS.evolves
@projection
def first_offers(context: MonthContext) -> Mapping[str, str]:
    """By PTID, the month of its New Capacity's first offer, this month's included."""
    before, every = FIRST_OFFERS.before(context), accounts(context)
    first = {
        ptid: context.month
        for ptid, review in context.facts.all(EntrantReviewed).items()
        if ptid not in before and ptid in every and offered_new_mw(context, review, every[ptid].resource)
    }
    return {**before, **first} if first else before


def entrant_at(context: MonthContext, resource: ResourceRegistered) -> Entrant | None:
    key = (entrant_at, resource.ptid)
    if key not in context.memo:
        review = context.facts.all(EntrantReviewed).get(resource.ptid)
        context.memo[key] = assess(context, review, resource) if review else None
    found: Entrant | None = context.memo[key]
    return found


def assess(
    context: MonthContext, review: EntrantReviewed, resource: ResourceRegistered, trace: Trace | None = None
) -> Entrant:
    entrant, zone = Entrant(review, resource, context.month), home_zone(context, resource)
    if zone is None:
        entrant.reason = "It is not in a Mitigated Capacity Zone."
    elif resource.kind == "scr_aggregation":
        entrant.reason = "Special Case Resources have an Offer Floor of their own."
    elif because := new_capacity.not_new_because(review, context.rules):
        entrant.reason = f"It is not New Capacity: {because}."
    else:
        terms = EntrantTerms(context, review, zone, trace)
        firsts = (first_offers(context).get(review.ptid), review.first_offer)
        entrant.first_offer = min((first for first in firsts if first and first <= context.month), default=None)
        _find_floors(entrant, terms)
        entrant.state, entrant.reason = _exempt(entrant, terms) or _in_window(entrant, terms)
    return entrant


def _find_floors(entrant: Entrant, terms: EntrantTerms) -> None:
    try:
        entrant.floors = terms.floors(entrant.month)
    except MissingData as gap:
        entrant.gaps["floor"] = str(gap)
        entrant.in_doubt.append("floor")
        with suppress(MissingData):
            entrant.floors = terms.floors_at_most(entrant.month)


def _exempt(entrant: Entrant, terms: EntrantTerms) -> tuple[FloorState, str] | None:
    if not terms.context.rules.get(new_capacity.APPLIES, terms.trace):
        return "exempt", f"{new_capacity.APPLIES.name} is false in this month."
    ptid, trace = entrant.review.ptid, terms.trace
    if (projection := terms.context.facts.get(PriceProjected, ptid, "ptid")) is None:
        return None
    gap = None
    try:
        entrant.exemptions["a"] = terms.exemption_a(projection)
    except MissingData as lacking:
        gap = f"{lacking}, for exemption (a)"
    if test_b := terms.exemption_b(projection):
        entrant.exemptions["b"] = test_b
    for name, test in entrant.exemptions.items():
        if test.met:
            return "exempt", f"Exemption ({name}): {_TESTED[name]} is higher than {usd(test.bar)}."
        if test.absent:
            gap = (
                f"{len(test.absent)} projected prices for PTID {ptid} from {test.absent[0]} on, for exemption ({name})"
            )
        if trace is not None:
            trace.reading(entrant_exemptions.TESTS)
            trace.input(projection, f"the ISO's projection of prices with PTID {ptid} included")
            trace.step(_not_exempt(name, test), False)
    if gap:
        entrant.gaps["exemption"] = gap
        entrant.in_doubt.append("exemption")
    return None


def _not_exempt(name: str, test: Exemption) -> str:
    shown = [] if test.projected is None else [f"{'the highest' if name == 'a' else 'it'} is {usd(test.projected)}"]
    shown += [f"the projection lacks {len(test.absent)} of its months"] if test.absent else []
    return f"Exemption ({name}) needs {_TESTED[name]} to be higher than {usd(test.bar)}: {', and '.join(shown)}"


def _in_window(entrant: Entrant, terms: EntrantTerms) -> tuple[FloorState, str]:
    if entrant.first_offer is None:
        return "pending", "It has not been offered yet. The floor applies from its first offer."
    least = new_capacity.least_window(entrant.first_offer, terms.rules(entrant.first_offer), terms.trace)
    try:
        entrant.growth = terms.growth(least.first)
        entrant.window = new_capacity.window(entrant.review, least, entrant.growth, terms.trace)
    except MissingData as gap:
        entrant.gaps["window"], entrant.window = str(gap), Window(least.first, None)
        if entrant.month > (least.last or ""):
            entrant.in_doubt.append("window")
    last = entrant.window.last
    if last and entrant.month > last:
        return "expired", f"Its window ended with {last}."
    until = (
        f"through {last}" if last else "with no end" if entrant.growth is not None else "to an end that is not known"
    )
    return "subject", f"It was first offered in {entrant.first_offer}, and is floored {until}."


def explain_entrant(context: MonthContext, entrant: Entrant, trace: Trace) -> None:
    review = entrant.review
    trace.reading(new_capacity.NEW, *[new_capacity.ADDITION] * (review.added_mw is not None))
    trace.input(review, f"the ISO reviewed PTID {review.ptid} as New Capacity, starting in {review.starting_month}")
    assess(context, review, entrant.resource, trace)
    trace.step(f"PTID {review.ptid}: {entrant.reason}")
