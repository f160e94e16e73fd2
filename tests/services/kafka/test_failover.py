"""Brokers of three are killed, and a PostgreSQL standby is promoted, under running workers."""

import os
import signal
import threading
from contextlib import contextmanager, suppress

import pytest
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from sqlalchemy import make_url

from capwatch.services.kafka.clients import KAFKA_ERRORS
from capwatch.services.store.database import Store
from capwatch.services.store.log import head
from support import services
from support.workers import chatter, ids, running_service, wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.postgres, pytest.mark.slow]

OFFERS = "capwatch.offers"


@pytest.fixture
def own():
    stack = services.Stack()
    yield stack
    stack("down")


@contextmanager
def flow(service):
    """Yields the events that the broker has acknowledged so far. The producer never gives one up."""
    acknowledged, ending = [], threading.Event()

    def batches():
        while not ending.wait(0.05):
            yield (more := chatter(f"flow-{len(acknowledged)}", 10))
            acknowledged.extend(more)

    producer = threading.Thread(target=service.stream, args=(OFFERS, batches()))
    producer.start()
    try:
        yield acknowledged
    finally:
        ending.set()
        producer.join()


def more_of(acknowledged, number=50):
    wanted = len(acknowledged) + number
    wait_until(lambda: len(acknowledged) >= wanted, "the flow to go on")


def test_killing_the_leader_under_load_loses_nothing(own, postgres_db, tmp_path, events):
    with running_service(own("up", "cluster")["CAPWATCH_KAFKA"], postgres_db, tmp_path) as service:
        worker, topic = service.start(), service.cluster.topic(OFFERS)

        def partition():
            [described] = service.administer(lambda admin: admin.describe_topics([topic]))
            return next(one for one in described["partitions"] if one["partition"] == 0)

        worker.wait_for("ready")
        wanted = ConfigResource(ConfigResourceType.TOPIC, topic, {"min.insync.replicas": None})
        [answer] = service.administer(lambda admin: admin.describe_configs([wanted]))
        assert (len(partition()["replicas"]), answer.resources[0][4][0][1]) == (3, "2")
        with flow(service) as acknowledged:
            more_of(acknowledged)
            leader = partition()["leader"]
            own("kill", f"broker-{leader}")
            more_of(acknowledged)
        assert partition()["leader"] != leader
        service.publish(events)
        service.assert_as_clean_run(acknowledged + events)


@pytest.mark.long
def test_an_unclean_election_under_a_running_worker_is_seen_and_read_again(own, postgres_db, tmp_path, events):
    """The worker is frozen meanwhile, so the partition has grown past its position before it looks again."""
    with running_service(own("up", "cluster")["CAPWATCH_KAFKA"], postgres_db, tmp_path) as service:
        topic, config = service.cluster.topic(OFFERS), {"unclean.leader.election.enable": "true"}

        def wait_for_replicas(*in_sync):
            def reached():
                with suppress(*KAFKA_ERRORS):
                    [described] = service.administer(lambda admin: admin.describe_topics([topic]))
                    return [(one["leader"], sorted(one["isr"])) for one in described["partitions"]] == wanted

            wanted = [(in_sync[0], list(in_sync))]
            wait_until(reached, f"replicas {in_sync}")

        service.administer(lambda admin: admin.create_topics([NewTopic(topic, -1, -1, {0: [1, 2]}, config)]))
        wait_for_replicas(1, 2)
        service.produce(OFFERS, kept := chatter("kept", 5))
        own("kill", "broker-2")
        wait_for_replicas(1)
        service.produce(OFFERS, read := chatter("read", 20))
        worker = service.start()
        service.settle()
        os.kill(worker.process.pid, signal.SIGSTOP)
        own("kill", "broker-1")
        own("up", "broker-2")
        wait_for_replicas(2)
        assert service.produce(OFFERS, events)[0] == len(kept)
        os.kill(worker.process.pid, signal.SIGCONT)
        worker.wait_for("events lost")
        service.settle(held=True)
        assert set(ids(kept + read + events)) <= set(service.facts())
        [loss] = (one["details"] for one in service.capwatch("findings", "--kind", "events_lost"))
        assert (loss["first_offset"], loss["cause"], service.capwatch("notices")) == (25, "truncated", [])


def test_a_standby_that_lagged_is_promoted_and_the_running_worker_reads_again(own, kafka_server, tmp_path, events):
    primary, standby = (make_url(own("up", name)["CAPWATCH_DB"]) for name in ("postgres", "standby"))
    hosts = "&".join(f"host={one.host}:{one.port}" for one in (primary, standby))
    either = f"postgresql://capwatch@/postgres?{hosts}&target_session_attrs=read-write"

    def replicated():
        with Store(str(standby)) as copy, copy.reading() as connection:
            return head(connection).position

    with running_service(kafka_server, either, tmp_path) as service:
        service.start().wait_for("ready")
        service.produce(OFFERS, early := chatter("early", 30))
        wait_until(lambda: service.position() == 30 and replicated() == 30, "the standby to stream")
        own("stop", "standby")
        service.publish(events)
        sent = service.assert_as_clean_run(early + events)
        with flow(service) as acknowledged:
            more_of(acknowledged)
            own("kill", "postgres")
            own("up", "standby")
            assert replicated() == 30
            own("promote")
            more_of(acknowledged)
        service.assert_as_clean_run(early + events + acknowledged, sent_before=[one["id"] for one in sent])
