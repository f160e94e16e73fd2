"""Plays the demo's events into a store, on a clock that runs with the story."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta

from sqlalchemy import func, select

from capwatch.events.calendar import NEW_YORK, first_day
from capwatch.projections.engine.fold import Progress
from capwatch.projections.status.auction import auction_status
from capwatch.services.common.errors import UserError
from capwatch.services.demo import market
from capwatch.services.inbound.received import Received, admit
from capwatch.services.queries.findings import findings
from capwatch.services.queries.view import open_view
from capwatch.services.record.clock import tick_for
from capwatch.services.record.evaluator import evaluate
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store
from capwatch.services.store.log import to_micros
from capwatch.services.store.tables import log

SOURCE = "demo"


def _when(month: str, days_ahead: int) -> datetime:
    return datetime.combine(first_day(month) - timedelta(days_ahead), time(10), NEW_YORK)


def _send(store: Store, name: str, month: str, days_ahead: int, events: Iterable[market.Fields]) -> None:
    when = _when(month, days_ahead)
    facts = [admit({"id": f"{name}-{month}-{n}", "time": when} | event) for n, event in enumerate(events, 1)]
    facts.append(tick_for(when.date()))
    real_clock, store.now = store.now, lambda: when
    try:
        ingest(store, [[Received(SOURCE, fact.to_json(), fact) for fact in facts]], SOURCE)
    finally:
        store.now = real_clock


def _payment(store: Store, when: datetime) -> market.Fields:
    with open_view(store) as view:
        (owed,) = findings(view, market.OFFENCE_MONTH, market.OFFENDER)
    paid = {"finding": owed["id"], "amount": owed["amount"], "on": when.date(), "reference": "DEMO-WIRE-1"}
    return {"type": "penalty.paid"} | paid


def _play(store: Store, month: str) -> None:
    events = list(market.before_auction(month))
    if month == market.PAYMENT_MONTH:
        events.append(_payment(store, _when(month, 6)))
    _send(store, "market", month, 6, events)
    if month <= market.LAST:
        # The demo stands in for the ISO too, so the prices that it publishes are our own clearing's.
        with open_view(store) as view:
            prices = auction_status(view.history, month)["prices"]
        offers = sum(event["type"] == "offer.submitted" for event in events)
        _send(
            store, "result", month, 3, [{"type": "auction.cleared", "month": month, "prices": prices, "offers": offers}]
        )


def replay(store: Store, progress: Progress = iter) -> None:
    """Loads the demo. Running it again adds nothing. A log that began with other events is left alone."""
    with store.reading() as connection:
        first = connection.scalar(select(log.c.source).where(log.c.position == 1))
        finished = connection.scalar(select(log.c.position).where(log.c.id == f"market-{market.OPEN}-1"))
    if first not in (None, SOURCE):
        raise UserError("this database holds other events, and a log cannot forget: give the demo its own with --db")
    if finished:
        evaluate(store)
        return
    for month in progress(market.MONTHS):
        _play(store, month)


def end_position(store: Store) -> int | None:
    """Where the story ends, whatever has been added since."""
    in_story = log.c.recorded_at <= to_micros(_when(market.OPEN, 0))
    with store.reading() as connection:
        position: int | None = connection.scalar(select(func.max(log.c.position)).where(in_story))
    return position
