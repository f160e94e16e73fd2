"""Whether each later FERC order is loaded, declined or still open, and which findings an open one may reach."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from pydantic import Field

from capwatch.events.base import NO_MONTH
from capwatch.events.record import OrderDeclined, RuleAmended
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.status.finding import FindingAnswer
from capwatch.tariff.later_orders import ORDERS, Amendment, Certainty, LaterOrder
from capwatch.tariff.parameters import PARAMETERS, Rules

State = Literal["open", "loaded", "declined", "no_amendment"]
# The findings that exist only while SCRs have an Offer Floor.
REACHED_KINDS = ("scr_below_floor", "scr_ineligible_offer", "floored_bilateral")


class OrderAmendment(Answer):
    parameter: str
    value: bool
    from_: Month = Field(alias="from")


class OrderStatus(Answer):
    """An order that came after the texts we hold. It is `open` until its amendments are loaded or it is declined."""

    order: str
    dated: str = Field(alias="date", description="The day, or the month where we lack the day.")
    citation: str | None
    effect: str
    certainty: Certainty = Field(description="How much of it we have seen. We have read none of them whole.")
    amendments: list[OrderAmendment]
    state: State


class Caution(Answer):
    """A warning that open orders may reach some findings, which were judged under the older text."""

    text: str
    orders: list[str]
    findings: int
    amount: Figure = Field(description="The penalties among those findings.")


def _loaded(facts: Facts, amendment: Amendment) -> bool:
    """Whether an order's amendments are in the log.

    The user's own amendment does as well as ours, if it gives the same value.
    """
    name, value, month = amendment
    if name not in facts.at(month, RuleAmended, ended_too=True):
        return False
    return Rules(facts.at(month, RuleAmended)).value(PARAMETERS[name]) == value


def _state(history: History, order: LaterOrder) -> State:
    facts = Facts(history.fact_cache, NO_MONTH, {})
    if not order.amendments:
        return "no_amendment"
    if all(_loaded(facts, amendment) for amendment in order.amendments):
        return "loaded"
    return "declined" if order.name in facts.all(OrderDeclined) else "open"


def open_orders(history: History) -> list[LaterOrder]:
    return [order for order in ORDERS if _state(history, order) == "open"]


def later_orders(history: History) -> list[OrderStatus]:
    """Each later order with its status, oldest first."""
    return [
        OrderStatus(
            order=order.name,
            dated=order.dated,
            citation=order.citation,
            effect=order.effect,
            certainty=order.certainty,
            amendments=[OrderAmendment(**amendment._asdict()) for amendment in order.amendments],
            state=_state(history, order),
        )
        for order in ORDERS
    ]


def caution(history: History, findings: Iterable[Finding | FindingAnswer]) -> Caution | None:
    """The warning for these findings, or None unless an open order may reach one of them."""
    about_scrs = [one for one in findings if one.kind in REACHED_KINDS and one.scrs]
    still_open = open_orders(history) if about_scrs else []
    orders = [order for order in still_open if any(order.reaches(one.month) for one in about_scrs)]
    if not orders:
        return None
    reached = [one for one in about_scrs if any(order.reaches(one.month) for order in orders)]
    which = f"finding {reached[0].id}" if len(reached) == 1 else f"{len(reached):,} findings"
    listed = " ".join(f"{order.dated}, {order.citation or 'citation not known'}: {order.effect}" for order in orders)
    return Caution(
        text=f"Later FERC orders may reach {which}, judged under the older text that we hold. {listed}",
        orders=[order.name for order in orders],
        findings=len(reached),
        amount=str(sum((Decimal(one.amount or NOTHING) for one in reached), NOTHING)),
    )
