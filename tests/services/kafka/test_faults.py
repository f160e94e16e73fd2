"""Each fault ends as a clean run does: every event once in the log, every notice decided once and delivered."""

import os
import threading
from collections import Counter

import pytest

from capwatch.services.record.evaluator import rebuild
from support import services
from support.workers import chatter, ids, running_service, wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.postgres, pytest.mark.slow]


def test_kill_mid_batch(service_on_each, events):
    service = service_on_each
    service.publish(events)
    service.start(pause_at="mid-batch").wait_for_pause().kill()
    assert service.position() == 0
    service.start()
    service.assert_as_clean_run(events)


def test_kill_between_the_database_commit_and_the_offset_commit(service, events):
    service.produce("capwatch.offers", [*events, b"not JSON"])
    service.start(pause_at="before-offsets").wait_for_pause().kill()
    assert service.position() == len(events) + 1
    assert (service.unread(), service.committed()) == (0, 0)
    second = service.start()
    service.assert_as_clean_run(events)
    assert second.logged("batch stored") == [], "it starts from the position in the database"
    assert len(service.capwatch("dead-letters")) == 1


def test_another_worker_takes_over_from_an_evaluator_that_dies(service, events):
    service.publish(events)
    first = service.start(pause_at="mid-evaluation").wait_for_pause()
    second = service.start()
    second.wait_for("ready")
    assert service.capwatch("notices") == []
    first.kill()
    service.assert_as_clean_run(events)
    assert second.logged("decided")


def test_kill_after_sending_and_before_marking_sent_sends_again_under_the_same_ids(service, events):
    service.publish(events)
    first = service.start(pause_at="before-marked-sent").wait_for_pause()
    wait_until(lambda: len(service.received("capwatch.notices", "capwatch.findings")) == 12, "all")
    first.kill()
    service.start()
    sent = service.assert_as_clean_run(events)
    assert set(Counter(message["id"] for message in sent).values()) == {2}


def test_a_worker_joins_and_another_leaves_mid_batch(service, events):
    everything = events + chatter("early", 600)
    service.publish(everything)
    first = service.start(pause_at="mid-batch").wait_for_pause()
    second = service.start()
    assert 0 < second.wait_for("reading")["partitions"] < 18, "they share the partitions"
    first.process.terminate()
    first.wait_for("stopping")
    first.resume()
    assert first.exit_code() == 0
    service.publish(later := chatter("late", 600))
    service.assert_as_clean_run(everything + later)
    assert first.logged("batch stored")


def test_workers_come_and_go_under_a_flow_of_events(service, events):
    service.start()
    service.publish(events)
    service.settle()
    for turn in range(2):
        newcomer = service.start()
        while not newcomer.logged("batch stored"):
            events += (more := chatter(f"turn-{turn}-{len(events)}", 30))
            position = service.position()
            service.publish(more)
            wait_until(lambda position=position: service.position() > position, "some to be stored")
        assert service.workers[turn].stop() == 0
    service.assert_as_clean_run(events)


def test_a_store_failure_on_the_first_batch_of_a_new_group(service, events):
    def run(statement):
        with service.store.writing() as connection:
            connection.exec_driver_sql(statement)

    run("ALTER TABLE log ADD CONSTRAINT out_of_order CHECK (false)")
    service.publish(events)
    impatient = service.start("--retry-seconds", "1")
    assert impatient.exit_code() == 1
    assert "out_of_order" in impatient.logged("cannot go on")[0]["error"]
    assert service.unread() == len(events)

    patient = service.start()
    patient.wait_until(lambda: any(entry.get("part") == "intake" for entry in patient.logged()), "a failure")
    assert (patient.get("/healthz").status_code, patient.get("/readyz").status_code) == (200, 503)
    run("ALTER TABLE log DROP CONSTRAINT out_of_order")
    service.assert_as_clean_run(events)


@pytest.mark.xdist_group("own servers")
def test_a_broker_restart(stack, postgres_db, tmp_path, events):
    with running_service(stack("up", "kafka")["CAPWATCH_KAFKA"], postgres_db, tmp_path) as service:
        service.publish(events)
        workers = [service.start(pause_at="mid-batch").wait_for_pause(), service.start()]
        workers[1].wait_for("ready")
        try:
            stack("stop", "kafka")
            workers[0].resume()
            wait_until(lambda: workers[1].get("/readyz").status_code == 503, "the outage to be noticed")
        finally:
            stack("up", "kafka")
        service.publish(later := chatter("after", 100))
        service.assert_as_clean_run(events + later)
        assert [worker.logged("position moved") for worker in workers] == [[], []], "nothing was read again"
        for worker in workers:
            worker.wait_until(lambda worker=worker: worker.get("/readyz").status_code == 200, "it was ready again")


@pytest.mark.xdist_group("own servers")
def test_a_partition_that_is_cut_back_and_grows_past_the_position(stack, postgres_db, tmp_path, events):
    """The broker's machine dies before it has flushed its log, which leaves what an unclean election would."""
    offers = "capwatch.offers"
    with running_service(stack("up", "kafka")["CAPWATCH_KAFKA"], postgres_db, tmp_path) as service:
        service.produce(offers, kept := chatter("kept", 5))
        [segment] = (stack.folder / "kafka" / f"{service.cluster.topic(offers)}-0").glob("*.log")
        flushed = segment.stat().st_size
        service.produce(offers, read := chatter("read", 20))
        service.produce(offers, unharmed := chatter("unharmed", 5), partition=1)
        worker = service.start()
        service.settle()
        assert worker.stop() == 0
        try:
            stack("kill", "kafka")
            os.truncate(segment, flushed)
        finally:
            stack("up", "kafka")
        assert service.produce(offers, events)[0] == 5
        assert len(events) > len(read)
        service.start().wait_for("events lost")
        service.settle(held=True)
        assert set(ids(kept + read + unharmed + events)) <= set(service.facts())
        [loss] = (one["details"] for one in service.capwatch("findings", "--kind", "events_lost"))
        assert (loss["partition"], loss["first_offset"], loss["cause"]) == (0, 25, "truncated")
        assert service.capwatch("notices") == []


@pytest.mark.xdist_group("own servers")
def test_a_database_restart(stack, kafka_server, tmp_path, events):
    server = stack("up", "postgres")["CAPWATCH_DB"]
    with services.new_database(server) as db, running_service(kafka_server, db, tmp_path) as service:
        service.publish(events)
        worker = service.start(pause_at="mid-batch").wait_for_pause()
        try:
            stack("stop", "postgres")
            worker.resume()
            worker.wait_until(lambda: any(entry.get("part") == "intake" for entry in worker.logged()), "a failure")
            assert worker.get("/readyz").status_code == 503
            assert "capwatch_database_up 0" in worker.get("/metrics").text
        finally:
            stack("up", "postgres")
        service.assert_as_clean_run(events)


def test_a_rebuild_while_workers_run_answers_queries_and_sends_nothing_again(service, events):
    service.publish(events)
    service.start()
    sent, findings = service.assert_as_clean_run(events), service.capwatch("findings")
    under_way, may_finish = threading.Event(), threading.Event()

    def slowly(months):
        under_way.set()
        may_finish.wait()
        return months

    rebuilding = threading.Thread(target=rebuild, args=(service.store, slowly))
    rebuilding.start()
    try:
        wait_until(under_way.is_set, "the rebuild")
        position = service.position()
        service.publish(later := chatter("during", 50))
        wait_until(lambda: service.position() == position + 50, "the worker to store events during the rebuild")
        assert service.capwatch("findings") == findings
    finally:
        may_finish.set()
        rebuilding.join()
    assert len(service.assert_as_clean_run(events + later)) == len(sent)
