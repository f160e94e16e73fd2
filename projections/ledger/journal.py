"""The double-entry view of the ledger: each entry as debits and credits that are equal."""

from decimal import Decimal
from typing import NamedTuple

from capwatch.events.entries import Booking, Distribution, Entry

CASH, UNDISTRIBUTED, INTEREST = "iso:cash", "iso:undistributed", "iso:interest"


class Line(NamedTuple):
    """One debit or credit. A debit is positive. A debit balance on a party's account is what it owes the ISO."""

    account: str
    party: str | None
    amount: Decimal


def lines(entry: Entry) -> list[Line]:
    party, amount = entry.party, entry.amount
    account = f"party:{party}"
    if isinstance(entry, Distribution):
        paid_to = Line(account if party else f"iso:{entry.purpose}", party, -amount - entry.interest)
        made = [Line(UNDISTRIBUTED, None, amount), Line(INTEREST, None, entry.interest), paid_to]
    elif isinstance(entry, Booking):
        received = amount if entry.direction == "paid" else -amount
        made = [Line(CASH, None, received), Line(account, party, -received)]
    else:
        made = [Line(account, party, amount), Line(UNDISTRIBUTED, None, -amount)]
    return [line._replace(amount=-line.amount) if entry.reverses else line for line in made if line.amount]
