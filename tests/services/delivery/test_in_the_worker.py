"""Workers deliver by themselves."""

import os

import pytest

from capwatch.services.delivery.schedule import DeliverySchedule
from capwatch.services.delivery.settings import settings_from
from capwatch.services.store.database import Store
from support import receivers
from support.market import below_floor, event
from support.money import found_short
from support.workers import running_service, wait_until


@pytest.mark.kafka
@pytest.mark.postgres
def test_two_workers_deliver_a_notice_once_on_each_channel(kafka_server, postgres_db, tmp_path, mailbox, receiver):
    settings = {name: value for name, value in os.environ.items() if name.startswith(("CAPWATCH_SMTP", "CAPWATCH_WEB"))}
    with running_service(kafka_server, postgres_db, tmp_path) as service:
        service.capwatch("delivery", "start")
        service.capwatch("contact", "set", "GEN-A", "--email", "desk@example.com", "--webhook", receiver.url)
        service.publish(found_short())
        workers = [service.start(**settings) for _ in range(2)]
        for worker in workers:
            worker.wait_for("ready")
        wait_until(lambda: len(service.received("capwatch.deliveries")) >= 2, "both attempts to be published")
        assert [worker.stop() for worker in workers] == [0, 0]
        attempts = [(key, one["channel"], one["outcome"]) for key, one in service.received("capwatch.deliveries")]
    assert attempts == [("GEN-A", "email", "delivered"), ("GEN-A", "webhook", "delivered")]
    assert (len(mailbox.mail), len(receiver.requests)) == (1, 1)
    assert not any(receivers.PASSWORD in worker.output.read_text() for worker in workers)


def test_a_new_notice_goes_at_once_and_a_reminder_within_ten_minutes(capwatch, mailbox):
    capwatch("delivery", "start")
    capwatch("contact", "set", "RIP-A", "--email", "desk@example.com", "--reminders")
    seconds = [0]
    with Store(capwatch.db) as store:
        schedule = DeliverySchedule(store, settings_from(os.environ), lambda: seconds[0])

        def sent(at):
            seconds[0] = at
            return [one.about for one in schedule.step(lambda: True)]

        assert sent(0) == []
        asked = event("scr.data_requested", scr="S1", deadline="2040-03-10")
        capwatch.ingest([*below_floor(), asked, event("clock.advanced", date="2040-03-09")])
        assert (sent(1), sent(599), sent(600)) == (["notice"], [], ["reminder"])
