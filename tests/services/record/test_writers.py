"""Several writers on one database."""

import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from capwatch.services.inbound.received import receive
from capwatch.services.record.evaluator import evaluate
from capwatch.services.record.intake import add_messages, store_batch
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.sender_lock import turn_to_send
from support.command import Capwatch
from support.market import below_floor, stamped
from support.offences import PENALTY, summer_of_offences
from support.outbox import Relays
from support.workers import told, wait_until


def received(events):
    return [receive("test", json.dumps(one).encode()) for one in events]


def someone_waits_for_a_lock(store):
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    with store.reading() as connection:
        return connection.scalar(text(waiting))


@pytest.mark.postgres
def test_a_slow_postgres_writer_is_skipped_by_neither_the_projections_nor_the_outbox(postgres_db, tmp_path):
    """The slow one starts first and the quick one is ready to commit first, while readers go on."""
    *market, below, result = stamped(below_floor())
    written, may_commit, sent = threading.Event(), threading.Event(), []

    def store_slowly(store, batch):
        with store.writing() as connection:
            tally = add_messages(connection, batch, "slow", store.now())
            written.set()
            may_commit.wait()
        return tally

    with Store(postgres_db) as store, ThreadPoolExecutor() as pool:
        relay = Relays(store, sent.extend)
        store_batch(store, received(market), "market")
        try:
            slower = pool.submit(store_slowly, store, [*received([below]), receive("slow", b"{")])
            wait_until(written.is_set, "the slow writer")
            quicker = pool.submit(store_batch, store, [*received([result]), receive("quick", b"{")], "quick")
            wait_until(lambda: quicker.done() or someone_waits_for_a_lock(store), "the quick writer")
            assert evaluate(store).position == len(market)
            relay.step()
        finally:
            may_commit.set()
        assert slower.result().accepted == quicker.result().accepted == 1
        evaluate(store)
        relay.step()
    messages = [json.loads(message.value) for message in sent]
    assert [one["origin"] for one in messages if one["type"] == "message.refused"] == ["slow", "quick"]
    assert [one["amount"] for one in messages if one["type"] == "notice.sent"] == [PENALTY]
    assert Capwatch(postgres_db, tmp_path)("verify")["ok"]


@pytest.mark.postgres
def test_one_evaluates_and_one_sends_at_a_time(postgres_db):
    with Store(postgres_db) as store:
        store_batch(store, [receive("test", b"{")], "test")
        relay = Relays(store, lambda _: None)
        with store.writing() as other, turn_to_send(store, "capwatch.dead-letters"):
            take_lock(other, Lock.EVALUATE)
            assert (evaluate(store, wait=False), relay.step()) == (None, 0)
        assert (evaluate(store, wait=False).position, relay.step()) == (1, 1)


@pytest.mark.slow
def test_processes_that_write_at_once_to_a_new_database_never_find_it_locked(on_each, tmp_path):
    events = summer_of_offences()
    files = [on_each.file(events[n::3] + events[:20], f"{n}.jsonl") for n in range(3)]
    command = [sys.executable, "-m", "capwatch.services.cli", "--db", on_each.db, "ingest"]
    writers = [subprocess.Popen([*command, file], stderr=subprocess.PIPE, text=True) for file in files]
    assert [(writer.communicate()[1], writer.returncode) for writer in writers] == [("", 0)] * 3
    clean = Capwatch(str(tmp_path / "clean.db"), tmp_path)
    clean.ingest(events)
    assert on_each("findings") == clean("findings")
    assert on_each("verify")["ok"]


@pytest.mark.slow
def test_two_writers_with_an_evaluator_and_a_relay_between_them(db, on_each, tmp_path):
    events, sent = summer_of_offences(), []
    results = [one for one in events if one["type"] == "auction.cleared"]
    rest = [one for one in events if one not in results]

    def write(share):
        with Store(db) as store:
            relay = Relays(store, sent.extend)
            for start in range(0, len(share), 10):
                store_batch(store, received(share[start : start + 10]), "test")
                evaluate(store)
                relay.step()

    with ThreadPoolExecutor() as pool:
        for part in (rest, results):
            list(pool.map(write, [part, part[::-1]]))
    write(results)
    clean = Capwatch(str(tmp_path / "clean.db"), tmp_path)
    clean.ingest(events)
    assert (on_each("findings"), told(on_each)) == (clean("findings"), told(clean))
    assert len(sent) == len(set(sent)) == on_each("verify")["events"] - len(events)
    assert on_each("verify")["ok"]
