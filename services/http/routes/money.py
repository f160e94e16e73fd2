"""Penalties through their life, the ledger, and each auction's settlement."""

from itertools import groupby
from operator import itemgetter
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from capwatch.events.values import Month
from capwatch.projections.ledger.status import Penalty, State
from capwatch.projections.lse.settlement import Settlement, settlement
from capwatch.services.access.reader import ScopedReader
from capwatch.services.common.errors import UserError
from capwatch.services.http import shapes
from capwatch.services.http.answers import answer, fetched_page, page
from capwatch.services.http.guard import Calling, open_to
from capwatch.services.http.parameters import FilterParameters, LookbackParameters, Name
from capwatch.services.output.tables import MEDIA_TYPES
from capwatch.services.queries.booked import BookedLine, booked_file, booked_lines, by_party, has_ended
from capwatch.services.queries.ledger import (
    AccountTotals,
    LedgerLine,
    Totals,
    totals,
)
from capwatch.services.queries.ledger_pages import LedgerPages
from capwatch.services.queries.view import View

router = APIRouter()


class PenaltyListing(FilterParameters):
    state: State | None = None


class LedgerListing(FilterParameters):
    finding: Name | None = Field(None, description="Only the entries on this finding.")
    booked: Month | None = Field(None, description="For billing: the entries made in this calendar month, by party.")


class LedgerPage(shapes.Page[BookedLine | LedgerLine], Totals):
    """A page of the ledger's lines. The totals are of every page."""

    accounts: list[AccountTotals]
    ended: bool | None = Field(description="With `booked`: whether that month is over, so that its lines are final.")


@router.get("/penalties", response_model=shapes.Page[Penalty])
@open_to("participant")
def list_penalties(call: Calling, asked: Annotated[PenaltyListing, Query()]) -> Response:
    """Each penalty, and where it stands."""
    with call.read(asked) as reader:
        listed = reader.penalties(asked.month, asked.party)
        # By the state that is shown, so that the filter cannot give a hidden one away.
        return page(
            (one for one in listed if asked.state in (None, one.state)), "penalties", asked, reader.view.position
        )


def _bill(reader: ScopedReader, month: str, asked: LedgerListing) -> Response:
    if asked.month or asked.finding:
        raise UserError("booked takes every entry of its month, so it does not go with month or finding")
    view = reader.view
    bill = by_party(month, reader.lines(booked_lines(view, month, asked.party)), ended=has_ended(view, month))
    if asked.format == "json":
        sums = bill.model_dump(mode="json", exclude={"lines", "booked"})
        return page(bill.lines, "ledger", asked, view.position, **sums)
    headers = {"Content-Disposition": f'attachment; filename="booked-{month}.{asked.format}"'}
    return Response(booked_file(bill, asked.format), headers=headers, media_type=MEDIA_TYPES[asked.format])


def _page_of_all(view: View, asked: LedgerListing) -> Response:
    """A page of the whole market's lines. Its cursor is an entry's log position, and then the digit of a line of it."""
    pages = LedgerPages(view, asked.month, asked.party, asked.finding)
    by_entry = groupby(pages.page(asked.limit + 2, start=asked.passed // 10), itemgetter(0))
    numbered = ((10 * at + digit, line) for at, own in by_entry for digit, (_, line) in enumerate(own))
    found, accounts = [pair for pair in numbered if pair[0] >= asked.passed], pages.accounts()
    next_from = found[asked.limit][0] if len(found) > asked.limit else None
    whole = totals(accounts).to_data() | {"accounts": accounts, "ended": None}
    return fetched_page([line for _, line in found[: asked.limit]], next_from, view.position, **whole)


@router.get("/ledger", response_model=LedgerPage)
@open_to("participant")
def get_ledger(call: Calling, asked: Annotated[LedgerListing, Query()]) -> Response:
    """The ledger's lines, oldest first, with each account's totals."""
    with call.read(asked) as reader:
        if asked.booked:
            return _bill(reader, asked.booked, asked)
        if call.caller.role == "monitor" and asked.format == "json":
            return _page_of_all(reader.view, asked)
        own = reader.statement(asked.month, asked.party, asked.finding)
        sums = own.model_dump(mode="json", exclude={"lines"})
        return page(own.lines, "ledger", asked, reader.view.position, **sums, ended=None)


@router.get("/settlements/{month}", response_model=shapes.positioned(Settlement))
def get_settlement(
    call: Calling, month: Annotated[Month, Path()], asked: Annotated[LookbackParameters, Query()]
) -> Response:
    """Each LSE's obligation and bill, and what suppliers are paid, for a month's spot auction."""
    with call.read(asked) as reader:
        return answer(settlement(reader.view.history, month), position=reader.view.position)
