"""What goes out on real Kafka: topics that do not block each other, parked messages, and the status topic."""

import os

import pytest
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from jsonschema_rs import Draft7Validator

from capwatch.services.kafka.settings import OUTGOING
from support.market import cleared, enrolled, event, offer, stamped
from support.workers import wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.postgres, pytest.mark.slow]

DEAD_LETTERS, NOTICES, STATUS = "capwatch.dead-letters", "capwatch.notices", "capwatch.status"


def configure(service, topic, config):
    resource = ConfigResource(ConfigResourceType.TOPIC, service.cluster.topic(topic), config)
    service.administer(lambda admin: admin.alter_configs([resource]))


def settings_of(service, topic):
    """Those that differ from the broker's defaults."""
    resource = ConfigResource(ConfigResourceType.TOPIC, service.cluster.topic(topic))
    [answer] = service.administer(lambda admin: admin.describe_configs([resource]))
    set_on_the_topic = 1
    return {name: value for name, value, _, source, *_ in answer.resources[0][4] if source == set_on_the_topic}


def test_a_letter_too_large_for_its_topic_is_parked_and_the_rest_go_in_order(service_on_each, events):
    service = service_on_each
    service.create(DEAD_LETTERS, partitions=1, config={"max.message.bytes": "20000"})
    service.produce("capwatch.offers", [b"first", os.urandom(50_000), b"last", *events])
    worker = service.start()
    service.settle()
    assert len(service.received("capwatch.notices")) == 6
    assert [one["origin"][-1] for _, one in service.received(DEAD_LETTERS)] == ["0", "2"]
    [parked] = service.capwatch("parked")
    assert (parked["topic"], "MessageSizeTooLarge" in parked["reason"]) == (DEAD_LETTERS, True)
    assert (worker.metrics()["outbox_parked"], worker.metrics()["outbox_depth"]) == (1, 0)

    configure(service, DEAD_LETTERS, {"max.message.bytes": "1000000"})
    wait_until(lambda: settings_of(service, DEAD_LETTERS)["max.message.bytes"] == "1000000", "the higher limit")
    service.capwatch("parked", "--retry")
    wait_until(lambda: not service.capwatch("parked"), "the second try")
    assert [one["origin"][-1] for _, one in service.received(DEAD_LETTERS)] == ["0", "2", "1"]


def test_a_parked_notice_blocks_its_months_close_until_it_has_gone(service, events):
    def blockers(*flags):
        return [(one["kind"], one["subject"]) for one in service.capwatch("month", "2025-07", *flags)["blockers"]]

    service.create(NOTICES, config={"max.message.bytes": "500"})
    service.produce("capwatch.offers", events)
    service.start()
    service.settle()
    [notice] = service.capwatch("notices", "--month", "2025-07")
    assert blockers() == [("parked_message", notice["id"])]
    assert blockers("--at-position", len(events)) == []
    configure(service, NOTICES, {"max.message.bytes": "1000000"})
    wait_until(lambda: settings_of(service, NOTICES)["max.message.bytes"] == "1000000", "the higher limit")
    service.capwatch("parked", "--retry")
    wait_until(lambda: not blockers(), "the second try")
    assert notice["id"] in [one["id"] for _, one in service.received(NOTICES)]


def test_a_worker_warns_of_an_incoming_topic_that_is_compacted(service):
    service.create("capwatch.offers", config={"cleanup.policy": "compact,delete"})
    worker = service.start()
    worker.wait_for("ready")
    warnings = worker.logged("compaction can delete events unread, and no worker can tell")
    assert [one["topic"] for one in warnings] == [service.cluster.topic("capwatch.offers")]


def test_a_topic_that_is_down_holds_up_no_other(service_on_each, events):
    service = service_on_each
    worker = service.start()
    worker.wait_for("ready")
    service.delete(DEAD_LETTERS)
    service.produce("capwatch.offers", [b"{", *events], create=False)
    wait_until(lambda: len(service.received("capwatch.notices")) == 6, "the notices")
    failed = worker.wait_until(
        lambda: [one for one in worker.logged() if one.get("part") == "outbox:dead-letters"], "it"
    )
    assert failed[0]["error"].endswith(f"UnknownTopicOrPartitionError: {service.cluster.topic(DEAD_LETTERS)}")
    assert not any("not found in cluster metadata" in one["event"] for one in worker.logged())
    wait_until(lambda: worker.metrics()["outbox_depth"] == 1, "all but the dead letter")
    service.create(DEAD_LETTERS)
    service.assert_as_clean_run(events)


def published(service):
    """The topic's messages, once it reflects the whole log."""
    service.settle()
    position = service.position()

    def current():
        logs = (worker.logged("status published") for worker in service.workers)
        return any(entry["position"] == position for entries in logs for entry in entries)

    wait_until(current, "the statuses")
    return service.received(STATUS)


def test_the_status_topic_holds_each_subject_as_the_command_gives_it_and_only_changes_are_sent(service, events):
    service.publish(events)
    worker = service.start()
    first = published(service)
    assert sorted(key for key, _ in first if key.startswith("scr:")) == ["scr:S1", "scr:S2"]
    assert {"resource:900001", "resource:100001", "party:RIP-A", "party:RIP-B"} <= dict(first).keys()
    described = service.capwatch("asyncapi")["components"]["messages"]
    for key, message in first:
        Draft7Validator(described[message["type"]]["payload"]).validate(message)
        ours = {"id": message["id"], "type": message["type"], "position": message["position"]}
        assert message == service.capwatch("status", *key.split(":")) | ours
    assert (dict(first)["scr:S1"]["state"], dict(first)["scr:S1"]["month"]) == ("subject", "2025-11")
    assert {topic: settings_of(service, topic) for topic in OUTGOING if settings_of(service, topic)} == {
        STATUS: {"cleanup.policy": "compact"}
    }

    assert worker.stop() == 0
    service.start()
    service.publish([event("affiliation.declared", id="merger", party="RIP-A", affiliate="RIP-B", from_="2025-11")])
    merged = [one for one in published(service) if one not in first]
    assert sorted((key, one["group"]) for key, one in merged) == [(f"party:RIP-{x}", ["RIP-A", "RIP-B"]) for x in "AB"]

    enrolment = next(one["id"] for one in events if one.get("scr") == "S2")
    service.publish([event("event.retracted", id=f"no-{id_}", event=id_) for id_ in ("merger", enrolment)])
    everything = published(service)
    latest = dict(everything)
    assert (latest["party:RIP-A"]["group"], latest["scr:S2"]) == (["RIP-A"], None)
    sent = [one["id"] for _, one in everything if one]
    assert len(sent) == len(set(sent)), "a status that returns has a new id"

    service.delete(STATUS)
    service.create(STATUS, config={"cleanup.policy": "compact"})
    standing = {key for key, one in latest.items() if one}
    wait_until(lambda: dict(service.received(STATUS)).keys() == standing, "the new topic to be filled")


def test_a_consumer_learns_that_an_scr_was_released(service, events):
    """Eleven months cleared before May 2025. May is the twelfth, so the floor is gone from June."""
    opening = event("scr.history_loaded", scr="S1", first_offer="2024-06", months_cleared=11, through="2025-04")
    market = [one for one in events if one["type"] not in ("offer.submitted", "auction.cleared")]
    service.publish([*market, *stamped([enrolled(floor=1) | {"id": "cheap", "time": "2026-02-01T00:00:00Z"}])])
    service.publish([opening | {"id": "opening"}, offer("2025-05", "900001", (100, 1), id="may")])
    service.start()
    assert dict(published(service))["scr:S1"]["months_cleared"] == 11
    service.publish([cleared("2025-05", id="result")])
    status = dict(published(service))["scr:S1"]
    assert (status["month"], status["state"], status["months_cleared"]) == ("2025-06", "released", 12)
