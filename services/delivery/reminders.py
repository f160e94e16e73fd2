"""Reminders: of a party's data deadline, and of an offer below its floor while offers are still open."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from hashlib import sha256

import orjson
from pydantic import JsonValue

from capwatch.events.base import OUR_PREFIX
from capwatch.events.calendar import month_name, month_of
from capwatch.projections.engine.deadlines import deadlines
from capwatch.projections.engine.history import History
from capwatch.projections.entrants import below_floor as entrants
from capwatch.projections.notices.layout import Letter, Part
from capwatch.projections.scr import below_floor as scrs
from capwatch.services.delivery.message import OutgoingMessage
from capwatch.services.queries.auction_dates import auction_dates

_BELOW_FLOOR = (scrs.BELOW_FLOOR.name, entrants.BELOW_FLOOR.name)
_NOT_A_NOTICE = "This is a reminder, not a notice. It changes no deadline and charges nothing."


def _reminder(kind: str, about: str, party: str, due: date, title: str, text: str, now: datetime) -> OutgoingMessage:
    """A reminder as a message. `title` goes into a header, so it holds none of a user's text."""
    id_ = f"{OUR_PREFIX}reminder:{sha256(orjson.dumps([kind, about, party, due])).hexdigest()[:24]}"
    body = [Part("paragraph", words) for words in (text, _NOT_A_NOTICE, "The market monitor")]
    letter = str(Letter(subject := f"REMINDER: {title}", [("To", party), ("Due", str(due))], body))
    data: dict[str, JsonValue] = {"id": id_, "kind": kind, "about": about, "party": party, "due": str(due)}
    return OutgoingMessage(id_, "reminder", id_, month_of(due), party, now, subject, letter, data | {"text": letter})


def _of_deadlines(history: History, today: date, last: date, now: datetime) -> Iterator[OutgoingMessage]:
    for one in deadlines(history):
        if one.party and one.done_on is None and today <= one.due <= last:
            text = f"{one.what} by {one.due}: {one.subject}, under section {one.clause} of the ISO's tariff."
            title = f"Data is due by {one.due}"
            yield _reminder("deadline", f"{one.what}: {one.subject}", one.party, one.due, title, text, now)


def _of_offers(history: History, today: date, last: date, now: datetime) -> Iterator[OutgoingMessage]:
    """The reminders of offers below their floors.

    A warning's summary has the party's own offer and floor. Its price impact rests on sealed offers: left out.
    """
    for month in (one for one in history.months if one >= month_of(today)):
        closes = next(one for one in auction_dates(history, month) if one.step == "spot_offers_close")
        for finding in history.findings([month]) if today <= closes.date <= last else ():
            if finding.outcome == "warning" and finding.kind in _BELOW_FLOOR:
                when = f"Offers {'close' if closes.stated else 'are expected to close'} on {closes.date}"
                title = f"An offer for {month_name(month)} is below its Offer Floor"
                text = f"{finding.summary} {when}, and until then the offer can be changed."
                for party in finding.parties:
                    yield _reminder("below_floor", finding.id, party, closes.date, title, text, now)


def reminders(history: History, today: date, days: int, now: datetime) -> list[OutgoingMessage]:
    """The reminders of what falls due from today through `days` days from now. Each keeps its id from day to day."""
    last = today + timedelta(days)
    return [*_of_deadlines(history, today, last, now), *_of_offers(history, today, last, now)]
