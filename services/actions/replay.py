"""Giving dead letters another try: as they came, or mended."""

from base64 import b64decode
from collections.abc import Iterable
from datetime import datetime
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection

from capwatch.events.base import OUR_PREFIX
from capwatch.events.replays import MessageReplayed
from capwatch.services.inbound.dates_ahead import refuse_far_months, refuse_future
from capwatch.services.inbound.envelopes import receive_message
from capwatch.services.queries.dead_letters import WholeDeadLetter, dead_letter
from capwatch.services.queries.view import NOW, View
from capwatch.services.record.authority import FEED, is_feed, refuse_act, void_early_retractions
from capwatch.services.record.cloud_event_ids import identify
from capwatch.services.record.evaluator import evaluate
from capwatch.services.record.intake import id_taken
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.log import Appender


def replay(store: Store, ids: Iterable[str], source: str, mended: bytes | None = None) -> list[dict[str, Any]]:
    """For each: `id`, `outcome` (accepted, duplicate or refused), `event` and `reason`. Answers are then current.

    A letter that is refused again stays open, and makes no second letter.
    """
    with store.writing() as connection:
        take_lock(connection, Lock.APPEND)
        results = []
        for id_ in ids:
            letter = dead_letter(View(connection, NOW), id_)
            result = _try_again(connection, letter, mended, source, store.now())
            if result["outcome"] != "refused" and letter["state"] == "open":
                # After a restore, the same letter may be mended into another event.
                became = sha256(result["event"].encode()).hexdigest()[:8]
                record = f"{OUR_PREFIX}replay:{letter['id'].rpartition(':')[2]}-{became}"
                settled = MessageReplayed(id=record, time=store.now(), dead_letter=letter["id"], event=result["event"])
                Appender(connection, source, store.now()).append([settled])
            results.append({"id": letter["id"], "event": None, "reason": None} | result)
    evaluate(store)
    return results


def _try_again(
    connection: Connection, letter: WholeDeadLetter, mended: bytes | None, source: str, now: datetime
) -> dict[str, Any]:
    if letter["state"] == "replayed":
        if mended is None:
            return {"outcome": "duplicate", "event": letter["replayed_as"]}
        return {"outcome": "refused", "reason": f"it was already replayed, as event {letter['replayed_as']}"}
    raw = b64decode(letter["bytes_base64"]) if mended is None else mended
    [received] = refuse_far_months(refuse_future([receive_message(letter["origin"], raw, letter["headers"])], now), now)
    [received] = identify(connection, [received])
    if is_feed(connection, letter.source):
        # A replay does not give a feed's message the monitor's standing.
        received, source = refuse_act(connection, received), f"{FEED}{source}"
    if received.fact is None:
        return {"outcome": "refused", "reason": received.reason}
    appender = Appender(connection, source, now)
    [outcome] = appender.append([received.fact])
    if outcome == "accepted":
        void_early_retractions(connection, appender, [received.fact], now)
    if outcome == "conflict":
        return {"outcome": "refused", "reason": id_taken(received.fact)}
    return {"outcome": outcome, "event": received.fact.id}
