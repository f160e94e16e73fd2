"""Giving dead letters another try: as they came, or mended."""

from base64 import b64decode
from collections.abc import Iterable
from datetime import datetime
from hashlib import sha256
from typing import Literal

from sqlalchemy import Connection

from capwatch.events.base import OUR_PREFIX
from capwatch.events.replays import MessageReplayed
from capwatch.projections.engine.answers import Answer
from capwatch.services.actions.refused_rows import mended_rows
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.dates_ahead import refuse_far_months, refuse_foretold, refuse_future
from capwatch.services.inbound.envelopes import receive_message
from capwatch.services.queries.dead_letters import WholeDeadLetter, dead_letter
from capwatch.services.queries.view import NOW, View
from capwatch.services.record.authority import FEED, is_feed, refuse_act, void_early_retractions
from capwatch.services.record.cloud_event_ids import identify
from capwatch.services.record.evaluator import evaluate
from capwatch.services.record.intake import id_taken
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.log import Appender


class ReplayResult(Answer):
    """What became of a dead letter: the event that the log now holds for it, or why it was refused again."""

    id: str
    event: str | None = None
    reason: str | None = None
    outcome: Literal["accepted", "duplicate", "refused"]


def replay(store: Store, ids: Iterable[str], source: str, mended: bytes | None = None) -> list[ReplayResult]:
    """Tries each letter again. One that is refused again stays open, and makes no second letter."""
    with store.writing() as connection:
        take_lock(connection, Lock.APPEND)
        results = []
        for id_ in ids:
            letter = dead_letter(View(connection, NOW), id_)
            results.append(result := _try_again(connection, letter, mended, source, store.now()))
            if result.event is not None and letter.state == "open":
                # After a restore, the same letter may be mended into another event.
                became = sha256(result.event.encode()).hexdigest()[:8]
                record = f"{OUR_PREFIX}replay:{letter.id.rpartition(':')[2]}-{became}"
                settled = MessageReplayed(id=record, time=store.now(), dead_letter=letter.id, event=result.event)
                Appender(connection, source, store.now()).append([settled])
    evaluate(store)
    return results


def replay_one(store: Store, id_: str, source: str, mended: bytes | None) -> ReplayResult:
    """Tries one letter again, and raises if it is refused again."""
    [result] = replay(store, [id_], source, mended)
    if result.outcome == "refused":
        raise UserError(f"refused again: {result.reason}")
    return result


def _try_again(
    connection: Connection, letter: WholeDeadLetter, mended: bytes | None, source: str, now: datetime
) -> ReplayResult:
    if letter.state == "replayed":
        if mended is None:
            return ReplayResult(id=letter.id, outcome="duplicate", event=letter.replayed_as)
        return ReplayResult(
            id=letter.id, outcome="refused", reason=f"it was already replayed, as event {letter.replayed_as}"
        )
    raw = b64decode(letter.bytes_base64) if mended is None else mended
    received = receive_message(letter.origin, raw, letter.headers)
    if received.fact is None and mended is not None:
        received = mended_rows(letter, mended) or received
    [received] = refuse_far_months(refuse_future([received], now), now)
    if letter.source.startswith(FEED):
        [received] = refuse_foretold([received], now)
    [received] = identify(connection, [received])
    if is_feed(connection, letter.source):
        # A replay does not give a feed's message the monitor's standing.
        received, source = refuse_act(connection, received), f"{FEED}{source}"
    if received.fact is None:
        return ReplayResult(id=letter.id, outcome="refused", reason=received.reason)
    appender = Appender(connection, source, now)
    [outcome] = appender.append([received.fact])
    if outcome == "accepted":
        void_early_retractions(connection, appender, [received.fact], now)
    if outcome == "conflict":
        return ReplayResult(id=letter.id, outcome="refused", reason=id_taken(received.fact))
    return ReplayResult(id=letter.id, outcome=outcome, event=received.fact.id)
