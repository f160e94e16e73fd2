"""What waits for the monitor, and the money at stake."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from capwatch.projections.engine.findings import MISSING_DATA, NOTHING
from capwatch.projections.market.checks import PRICE_MISMATCH
from capwatch.services.queries.findings import findings
from capwatch.services.queries.penalties import penalties
from capwatch.services.queries.view import View

Row = dict[str, Any]

# In the order of urgency: a warning can still be acted on before its auction.
_NEEDS = {
    "warning": "Can still be put right before the auction",
    "awaiting_approval": "Approve its notice",
    "review": "Settle its amount",
    "blocked": "Waits for a determination or for data",
    "held": "Release or waive it",
    "not_notified": "No notice has gone out",
    "data": "Mend or complete the data",
}
_NOT_YET_IMPOSED = ("held", "blocked", "awaiting_approval", "not_notified", "notified")


def _needs(found: list[Row], states: dict[str, str]) -> Iterator[Row]:
    for finding in found:
        about_data = finding["kind"] in (MISSING_DATA.name, PRICE_MISMATCH.name) or finding["party"] is None
        state = "data" if about_data else states.get(finding["id"], finding["outcome"])
        if state in _NEEDS:
            yield finding | {"state": state, "need": _NEEDS[state]}


def _sum(rows: list[Row], amount: Callable[[Row], Decimal]) -> Row:
    amounts = [one for one in map(amount, rows) if one > 0]
    return {"amount": str(sum(amounts, NOTHING)), "penalties": len(amounts)}


def attention(view: View, through: str | None = None) -> Row:
    """Of every month, or of those up to `through`. At stake is what is still to be imposed, or imposed and unpaid."""
    found = [one.to_data() for one in findings(view) if one["month"] <= (through or one["month"])]
    charged = [one.to_data() for one in penalties(view) if one.month <= (through or one.month)]
    waiting = [one for one in charged if one["state"] in _NOT_YET_IMPOSED and one["amount"]]
    money = {
        "pending": _sum(waiting, lambda one: Decimal(one["amount"]) - Decimal(one["imposed"])),
        "unpaid": _sum(charged, lambda one: Decimal(one["outstanding"])),
    }
    needs = sorted(_needs(found[::-1], {one["finding"]: one["state"] for one in charged}), key=_urgency)
    return {
        "at_stake": str(sum(Decimal(part["amount"]) for part in money.values())),
        **money,
        "needs": needs,
        "penalties": [one for one in charged[::-1] if one["state"] in (*_NOT_YET_IMPOSED, "imposed")],
    }


def _urgency(need: Row) -> int:
    return list(_NEEDS).index(need["state"])
