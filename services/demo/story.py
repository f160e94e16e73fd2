"""What the demo's database shows, told from its own answers."""

from decimal import Decimal
from typing import TypedDict

from capwatch.events.calendar import month_name
from capwatch.events.entries import PenaltyDistributed
from capwatch.projections.status.party import party_status
from capwatch.projections.status.resource import resource_status
from capwatch.projections.status.sale import sale_status
from capwatch.projections.status.scr import scr_status
from capwatch.services.close.blockers import blockers
from capwatch.services.demo import market
from capwatch.services.queries.findings import findings, notices
from capwatch.services.queries.ledger import ledger_lines
from capwatch.services.queries.view import View
from capwatch.tariff.exact import figure, usd

# `try` holds the commands that show it.
Chapter = TypedDict("Chapter", {"title": str, "text": str, "try": list[str]})


def _usd(amount: str | None) -> str:
    return usd(Decimal(amount)) if amount else "an unknown amount"


def _counter(view: View) -> Chapter:
    status = scr_status(view.history, market.STEADY_SCR, market.OPEN)
    counted = status.months_counted
    text = (
        f"SCR {market.STEADY_SCR} has a {_usd(status.floor)} Offer Floor. It cleared at or above it in "
        f"{len(counted)} auctions from {month_name(counted[0])} to {month_name(counted[-1])}, "
        f"and is now {status.state}."
    )
    return {"title": "A counter reaches twelve", "text": text, "try": [f"status scr {market.STEADY_SCR}"]}


def _penalty_and_correction(view: View) -> list[Chapter]:
    issued, revised, *_ = notices(view, market.OFFENCE_MONTH, market.OFFENDER)
    penalty = (
        f"For {month_name(market.OFFENCE_MONTH)}, {market.OFFENDER} offered {', '.join(issued['scrs'])} at $0, below "
        f"their floors. That lowered the {issued['zone']} price by {_usd(issued['price_impact'])}/kW-month, so on "
        f"{issued['dated']} it got a notice of {_usd(issued['amount'])}."
    )
    correction = (
        f"Then one of those contracts was corrected. The auction was cleared again, and on {revised['dated']} "
        f"a revised notice made it {_usd(revised['amount'])}. The first answer is still there to ask for."
    )
    return [
        {"title": "A penalty", "text": penalty, "try": [f"explain {issued['finding']}"]},
        {
            "title": "A correction",
            "text": correction,
            "try": [f"notices --text --finding {issued['finding']}", f"findings --known-at {issued['dated']}"],
        },
    ]


def _money(view: View) -> Chapter:
    (penalty,) = findings(view, market.OFFENCE_MONTH, market.OFFENDER)
    lines = ledger_lines(view, finding=penalty.id)
    paid_to = {line.party for line in lines if line.type == PenaltyDistributed.type_name and line.party}
    text = f"When the notice period had run it was imposed, then paid, and shared among {len(paid_to)} other suppliers."
    return {"title": "Where the money went", "text": text, "try": [f"ledger --month {market.OFFENCE_MONTH}"]}


def _export(view: View) -> Chapter:
    party, sale = (
        party_status(view.history, market.PIVOTAL, market.OPEN),
        sale_status(view.history, market.EXPORT, market.OPEN),
    )
    text = (
        f"{' and '.join(party.group)} are one group, pivotal in {sale.zone} with "
        f"{figure(Decimal(party.zones[str(sale.zone)].controlled_mw))} MW. "
        f"For {sale.months_in_period} months it "
        f"exported {sale.ucap_mw} MW that would have earned more at home, which cost it {_usd(sale.amount)}."
    )
    commands = [f"status party {market.PIVOTAL}", f"status sale {market.EXPORT}"]
    return {"title": "A pivotal group exports", "text": text, "try": commands}


def _window(view: View) -> Chapter:
    status = resource_status(view.history, market.ENTRANT, market.OPEN)
    text = (
        f"{status.party} built a plant in {status.zone}. It has a floor, now {_usd(status.floor)}, from "
        f"{month_name(status['window']['from'])} through {month_name(status['window']['to'])}."
    )
    return {"title": "A mitigation window", "text": text, "try": [f"status resource {market.ENTRANT}", "status"]}


def _warning(view: View) -> Chapter:
    warned = ", ".join(f"{one.party} ({one.kind})" for one in findings(view, market.OPEN) if one.outcome == "warning")
    return {
        "title": "Warnings in time",
        "text": f"Offers for {month_name(market.OPEN)} are in, and the auction has not run. Warned: {warned}.",
        "try": [f"findings --month {market.OPEN}"],
    }


def _close(view: View) -> Chapter:
    first, *rest = blockers(view, market.OPEN).open
    text = f"{month_name(market.OPEN)} has {1 + len(rest)} blockers. {first.what} Its sender is {first.party}."
    return {"title": "A month to close", "text": text, "try": [f"month {market.OPEN}", "queue"]}


def chapters(view: View) -> list[Chapter]:
    later = (_money, _export, _window, _warning, _close)
    return [_counter(view), *_penalty_and_correction(view), *(chapter(view) for chapter in later)]
