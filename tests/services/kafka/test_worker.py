"""The whole path on real Kafka: publish, worker, outbox."""

import json
from datetime import datetime, timedelta

import pytest
from jsonschema_rs import Draft7Validator

from capwatch.events.calendar import NEW_YORK
from support.command import Capwatch
from support.market import event, offer, stamped
from support.offences import PENALTY
from support.workers import wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.postgres, pytest.mark.slow]

FINDING_FIELDS = {
    "id",
    "kind",
    "month",
    "party",
    "zone",
    "outcome",
    "price_impact",
    "amount",
    "clause",
    "scrs",
    "ptids",
}


def test_the_demo_through_kafka_gives_what_it_gives_through_a_file(service, demo_db, tmp_path):
    demo = Capwatch(str(demo_db), tmp_path)
    demo("export", "--facts", tmp_path / "facts.jsonl")
    events = [json.loads(line) for line in (tmp_path / "facts.jsonl").read_text().splitlines()]
    service.publish(events)
    service.start(afresh=True)
    service.assert_as_clean_run(events)
    assert service.capwatch("findings") == demo("findings")


def test_decisions_go_out_keyed_and_whole_and_a_correction_follows_its_notice(service_on_each, events):
    service = service_on_each
    service.start().wait_for("ready")
    published = service.publish(events)
    assert {topic.partition(".")[2] for topic in published["topics"]} == {
        "offers",
        "enrollments",
        "auctions",
        "reference",
    }
    service.assert_as_clean_run(events)
    notices = service.received("capwatch.notices")
    assert sorted((key, one["amount"]) for key, one in notices) == [("RIP-A", PENALTY)] * 3 + [("RIP-B", PENALTY)] * 3

    service.publish([offer("2025-06", "900001", (100, 12), id="corrected", time="2026-02-01T00:00:00Z")])
    service.produce("capwatch.offers", [b"{"])
    service.settle()
    june = [one for _, one in service.received("capwatch.notices") if one["month"] == "2025-06"]
    assert [(one["action"], one["amount"]) for one in june] == [("issued", PENALTY), ("withdrawn", None)]

    service.capwatch("tick", datetime.now(NEW_YORK).date() + timedelta(31), "--ahead")
    service.settle()
    penalties = service.received("capwatch.penalties")
    imposed = sorted((key, one["type"], one["amount"]) for key, one in penalties)
    assert imposed == [(party, "penalty.imposed", PENALTY) for party in ["RIP-A"] * 2 + ["RIP-B"] * 3]

    findings = service.received("capwatch.findings")
    assert all(key == one["finding"] and one.keys() >= FINDING_FIELDS for key, one in findings)
    described = service.capwatch("asyncapi")["components"]["messages"]
    for _, message in findings + notices + penalties + service.received("capwatch.dead-letters"):
        Draft7Validator(described[message["type"]]["payload"]).validate(message)


def test_a_result_that_overtakes_its_offers_causes_no_false_notice(service, events):
    """Without the 2,000 MW that swamp June's auction, RIP-A's offer would seem to move the price."""
    swamping = offer("2025-06", "100001", (2_000, 0), id="late", time="2026-02-01T00:00:00Z")
    june = [one for one in events if one.get("month", "2025-06") == "2025-06"]
    service.start()
    service.publish([one | {"offers": 3} if one["type"] == "auction.cleared" else one for one in june])
    service.settle()
    assert service.capwatch("notices") == []
    service.publish([swamping])
    service.settle()
    assert [(one["action"], one["amount"]) for _, one in service.received("capwatch.notices")] == [("issued", "0.00")]


def test_nothing_is_decided_or_committed_while_a_backlog_remains(service, events):
    """The log holds an offence and its result, which states no count of offers. The correction is still on Kafka."""
    correction = offer("2025-06", "900001", (100, 12), id="corrected", time="2026-02-01T00:00:00Z")
    service.produce("capwatch.offers", events)
    worker = service.start(pause_at="mid-batch before-offsets").wait_for_pause()
    service.produce("capwatch.reference", [correction])
    worker.resume("mid-batch")
    worker.wait_until(lambda: service.position() == len(events), "the first batch")
    # Two new readings of the lag have a whole turn of the evaluator between them.
    for lag in (2, 3):
        service.produce("capwatch.reference", [correction])
        worker.wait_for_lag(lag)
    assert (service.position(), service.committed()) == (len(events), 0)
    worker.resume("before-offsets")
    service.assert_as_clean_run([*events, correction])


def test_probes_metrics_and_a_clean_exit(service, events):
    service.publish(events + events[:5])
    stale = offer("2025-06", "900001", (100, 12), id="stale", time="2020-01-01T00:00:00Z")
    service.produce("capwatch.offers", [b"{", b"["])
    worker = service.start(pause_at="before-marked-sent").wait_for_pause()
    assert worker.metrics()["outbox_depth"] >= 1
    worker.resume()
    service.settle()
    service.publish([stale])
    events.append(stale)
    service.settle()
    wait_until(lambda: service.committed() == len(events) + 7, "the offsets that lag monitors read")
    expected = {
        "consumer_lag": 0,
        "projection_lag": 0,
        "outbox_depth": 0,
        "dead_letters": 2,
        "superseded_total": 1,
        "failed_months": 0,
        "messages_total/accepted": len(events),
        "messages_total/duplicate": 5,
        "messages_total/refused": 2,
        "sent_total": service.position() - len(events),
    }
    wait_until(lambda: worker.metrics().items() >= expected.items(), "the metrics")
    worker.wait_for("ready")
    assert [worker.get(path).status_code for path in ("/healthz", "/readyz", "/other")] == [200, 200, 404]
    assert worker.stop() == 0
    assert worker.logged()[-1]["event"] == "stopped"
    assert all(entry.keys() >= {"time", "level", "logger"} for entry in worker.logged())
    assert sorted(path.name for path in worker.folder.iterdir()) == ["output", "paused", "resume"]


def test_workers_begin_the_day_once(service):
    before = datetime.now(NEW_YORK).date().isoformat()
    for worker in [service.start("--clock"), service.start("--clock")]:
        worker.wait_for("ready")
    days = [tick["date"] for tick in wait_until(lambda: service.capwatch("log"), "the tick")]
    assert len(days) == len(set(days))
    assert set(days) <= {before, datetime.now(NEW_YORK).date().isoformat()}


def test_a_file_with_a_bad_row_publishes_nothing_unless_told_to(service):
    file = service.capwatch.file(stamped([event("clock.advanced", date="2026-01-01"), event("clock.advanced")]))
    refused = service.capwatch.run("publish", file, *service.where)
    assert refused.code == 1
    assert "line 2: date: required" in refused.err
    assert service.capwatch("publish", file, "--skip-bad", *service.where)["published"] == 1
    assert [one["date"] for _, one in service.received("capwatch.reference")] == ["2026-01-01"]


def test_a_broker_that_refuses_connections_is_a_plain_error(service, events, closed_port):
    published = service.capwatch.run("publish", service.capwatch.file(events), "--kafka", closed_port)
    worker = service.start("--kafka", closed_port)
    assert (published.code, worker.exit_code()) == (1, 1)
    for output in (published.err, worker.output.read_text()):
        assert f"Error: Kafka at {closed_port} cannot be used" in output
        assert "Traceback" not in output
