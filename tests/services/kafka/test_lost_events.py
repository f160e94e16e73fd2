"""What can be read again is read again. What is gone is named, and holds up notices until it is acknowledged."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest

from capwatch.services.inbound.envelopes import receive_message
from capwatch.services.record.intake import store_batch
from capwatch.services.store.database import Store
from support import services
from support.command import Capwatch
from support.market import offer
from support.offences import PENALTY
from support.workers import chatter, ids, running_service, wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.postgres, pytest.mark.slow]

OFFERS = "capwatch.offers"
# June's offer was at its floor after all.
CORRECTION = offer("2025-06", "900001", (100, 12), id="corrected", time="2026-02-01T00:00:00Z")


def read_and_stopped(service, events):
    service.produce(OFFERS, events)
    worker = service.start()
    service.settle()
    wait_until(lambda: service.committed() == len(events), "the group's offsets")
    assert worker.stop() == 0


def losses(service):
    found = service.capwatch("findings", "--kind", "events_lost")
    fields = ("partition", "first_offset", "last_offset", "cause")
    return sorted(tuple(one["details"][name] for name in fields) for one in found if one["outcome"] == "review")


def test_a_topic_that_is_replaced_under_a_running_worker_is_read_from_its_start(service, events):
    """The new topic is longer than the old one, so the old position is a valid offset in it."""
    service.produce(OFFERS, early := chatter("early", 50))
    worker = service.start()
    service.settle()
    worker.wait_for("ready")
    service.delete(OFFERS)
    worker.wait_until(lambda: worker.get("/readyz").status_code == 503, "it missed the topic")
    service.create(OFFERS, partitions=2)
    service.produce(OFFERS, events)
    assert len(events) > len(early)
    service.assert_as_clean_run(early + events)
    assert sum(one["topic"].endswith("offers") for one in service.capwatch("positions")) == 2


def test_a_topic_that_was_replaced_while_nobody_watched_may_have_lost_its_end(service, events):
    read_and_stopped(service, early := chatter("early", 50))
    service.delete(OFFERS)
    service.create(OFFERS)
    service.produce(OFFERS, events)
    service.start().wait_for("events lost")
    service.settle(held=True)
    assert set(ids(early + events)) <= set(service.facts())
    assert losses(service) == [(n, first, None, "topic_replaced") for n, first in enumerate((50, 0, 0))]
    assert service.capwatch("notices") == []

    first, *others = (one["id"] for one in service.capwatch("findings", "--kind", "events_lost"))
    assert sorted(service.capwatch("acknowledge", first, "--reason", "Empty")["unacknowledged"]) == sorted(others)
    assert service.capwatch("notices") == []
    service.capwatch("acknowledge", "--all", "--reason", "Upstream sent nothing more")
    service.settle()
    assert [one["amount"] for _, one in service.received("capwatch.notices")] == [PENALTY] * 6


def test_retention_past_the_position_is_named_and_holds_notices_and_entries(service_on_each, events):
    service, capwatch, n = service_on_each, service_on_each.capwatch, len(events)
    read_and_stopped(service, events)
    service.produce(OFFERS, [CORRECTION, *chatter("gone", 39), *(kept := chatter("kept", 10))])
    service.expire(OFFERS, before=n + 40)
    worker = service.start()
    worker.wait_for("events lost")
    service.settle(held=True)
    [loss] = capwatch("findings", "--kind", "events_lost")
    assert f"offsets {n} to {n + 39} of {service.cluster.topic(OFFERS)}, partition 0" in loss["summary"]
    assert set(ids(kept)) <= set(service.facts())
    assert (worker.metrics()["events_lost"], worker.metrics()["unacknowledged_losses"]) == (40, 1)
    assert f'first="{n}",last="{n + 39}"' in worker.get("/metrics").text
    assert loss["id"] in dict(service.received("capwatch.findings"))
    assert [one["finding"] for one in capwatch("month", "2025-06")["blockers"]] == [loss["id"]]

    capwatch("tick", date.fromisoformat(capwatch("notices")[0]["dated"]) + timedelta(31), "--ahead")
    service.produce(OFFERS, [CORRECTION])
    service.settle(held=True)
    assert (len(capwatch("notices")), capwatch("log", "--type", "penalty.imposed")) == (6, [])
    assert capwatch.run("acknowledge", capwatch("notices")[0]["finding"], "--reason", "No").code == 1
    capwatch("acknowledge", loss["id"], "--reason", "Sent again")
    service.settle()
    imposed = sorted(one["month"] for _, one in service.received("capwatch.penalties"))
    assert imposed == ["2025-05", "2025-07", "2025-08", "2025-09", "2025-10"]
    assert worker.metrics()["unacknowledged_losses"] == 0
    assert capwatch("verify")["ok"]


def test_a_stray_worker_in_the_same_group_takes_nothing_from_this_database(service, postgres_server):
    with services.new_database(postgres_server) as other:
        ours, stray = service.start(), service.start(CAPWATCH_DB=other)
        for worker in (ours, stray):
            worker.wait_for("ready")
        wait_until(lambda: service.members() == 2, "both to share the partitions")
        for partition in range(3):
            service.produce(OFFERS, chatter(f"p{partition}", 30), partition)
        service.settle()
        assert len(service.facts()) == 90
        assert ours.metrics()["read_outside_group_total"] in (30, 60)
        stray.kill()


def test_a_database_without_positions_reads_everything_again_and_misses_no_gap(service, events, monkeypatch):
    """As release 0.1.0 left it: the group's offsets are all that says how far it had read."""
    read_and_stopped(service, [*events, b"{"])
    before = service.position()
    service.capwatch("positions", "--forget")
    monkeypatch.setenv("CAPWATCH_KAFKA", service.cluster.servers)
    assert (
        "left to the workers: none has yet saved" in service.capwatch.run("ingest", service.capwatch.file(events)).err
    )
    service.expire(OFFERS, before=10)
    worker = service.start()
    service.settle()
    assert (service.position(), losses(service)) == (before, [])
    assert worker.stop() == 0

    service.capwatch("positions", "--forget")
    service.produce(OFFERS, chatter("gone", 5))
    service.expire(OFFERS, before=len(events) + 6)
    service.start().wait_for("events lost")
    service.settle(held=True)
    assert losses(service) == [(0, len(events) + 1, len(events) + 5, "retention")]


def test_a_dead_letter_stays_one_when_its_topic_is_read_again(service, events):
    """It was refused for a `time` that is no longer in the future, and it would outrank the offer that holds."""
    with Store(service.capwatch.db, now=lambda: datetime(2026, 1, 15, tzinfo=UTC)) as then:
        origin = f"{service.cluster.topic(OFFERS)}, partition 0, offset 0"
        store_batch(then, [receive_message(origin, json.dumps(CORRECTION).encode())], "kafka:offers")
    service.produce(OFFERS, [CORRECTION, *events])
    service.start()
    service.assert_as_clean_run(events)
    [letter] = service.capwatch("dead-letters")
    assert "is in the future" in letter["reason"]


def test_a_restored_database_goes_on_from_the_positions_in_its_export(service, kafka_server, events, tmp_path):
    read_and_stopped(service, events)
    service.capwatch("export", tmp_path / "backup.jsonl")
    service.produce(OFFERS, later := chatter("later", 20))
    worker = service.start()
    service.settle()
    assert worker.stop() == 0
    (tmp_path / "restored").mkdir()
    Capwatch(copy := str(tmp_path / "restored.db"), tmp_path)("restore", tmp_path / "backup.jsonl")
    with running_service(kafka_server, copy, tmp_path / "restored", service.group) as restored:
        worker = restored.start()
        restored.assert_as_clean_run(events + later)
        assert [(one["accepted"], one["duplicate"]) for one in worker.logged("batch stored")] == [(20, 0)]


def test_ingest_decides_nothing_while_the_workers_are_behind(service, events, monkeypatch):
    """No worker is running, so only Kafka itself knows that June's offer has been corrected."""
    results, capwatch = [one for one in events if one["type"] == "auction.cleared"], service.capwatch
    read_and_stopped(service, [one for one in events if one not in results])
    named_or_remembered = (service.cluster.servers, "")
    for servers, result in zip(named_or_remembered, (results[0], results[2]), strict=True):
        monkeypatch.setenv("CAPWATCH_KAFKA", servers)
        assert capwatch.ingest([result])["notices"] == 1
    service.produce(OFFERS, [CORRECTION])
    for servers in named_or_remembered:
        monkeypatch.setenv("CAPWATCH_KAFKA", servers)
        done = capwatch.run("ingest", capwatch.file(results))
        assert (done.code, "have not yet read all of" in done.err, len(capwatch("notices"))) == (0, True, 2)
    assert sum(one["outcome"] == "penalty" for one in capwatch("findings")) == 6, "answers are current all the same"
    backfill = capwatch.run("ingest", capwatch.file(chatter("history", 1)), "--backfill")
    assert (backfill.code, "a backfill must wait" in backfill.err) == (1, True)
    service.start()
    service.assert_as_clean_run([*events, CORRECTION])
