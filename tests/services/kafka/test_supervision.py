"""The worker's rules for waiting, ending, logging and connecting, with a clock of the test's own."""

import json
import subprocess
import sys

import pytest
import yaml
from jsonschema_rs import Draft7Validator

from capwatch.events.base import EVENT_TYPES
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import receive
from capwatch.services.kafka.backlog import Backlog, SteadyFlow
from capwatch.services.kafka.deciding import Decider
from capwatch.services.kafka.health import Health
from capwatch.services.kafka.settings import Cluster, security_from
from capwatch.services.kafka.status import STATUS_TYPES
from capwatch.services.record.intake import store_batch
from capwatch.services.store.database import Store
from support.market import below_floor, stamped
from support.messages import GOOD, encoded
from support.offences import summer_of_offences
from support.services import ROOT

PARTS = ("intake", "evaluator", "outbox")


def first_allowed(behind, seconds=200):
    """Ten messages arrive each second, and the log is `behind(second)` messages behind them."""
    flow = SteadyFlow()
    backlogs = ((now, Backlog({"p": 10 * now - behind(now)}, {"p": 10 * now})) for now in range(seconds))
    return next((now for now, backlog in backlogs if flow.waited_enough(backlog, now)), None)


def test_a_steady_flow_holds_decisions_back_for_thirty_seconds():
    assert first_allowed(lambda _: 10) == 30


def test_a_real_backlog_holds_them_back_for_as_long_as_it_lasts():
    assert first_allowed(lambda _: 100) is None
    assert first_allowed(lambda now: 10_000 if now < 100 else 10) == 101


def test_a_result_that_is_stored_after_the_backlog_was_read_waits_for_the_next_reading(sqlite_db):
    *earlier, result = (receive("test", encoded(one)) for one in stamped(below_floor()))
    with Store(sqlite_db) as store:
        decider, empty = Decider(store, keeps_time=False), Backlog({}, {})
        store_batch(store, earlier, "test")
        position = decider.due()
        store_batch(store, [result], "test")
        assert decider.step(position, empty) is None
        assert [one.type for one in decider.step(decider.due(), empty)] == ["finding.recorded", "notice.sent"]


def test_the_watchdog_ends_a_worker_with_a_silent_part_but_not_one_with_a_failing_part():
    now = [0]
    health = Health(PARTS, lambda: now[0])
    now[0] = 500
    health.working("intake")
    health.failing("outbox", OSError("down"))
    assert (health.overdue(), set(health.troubles())) == (None, {"outbox", "evaluator"})
    now[0] = 601
    assert (health.overdue(), health.stalled()) == (1, ["evaluator"])


def test_the_watchdog_ends_a_stop_that_hangs():
    now = [0]
    health = Health(PARTS, lambda: now[0])
    for part in PARTS:
        health.working(part)
    assert not health.troubles()
    health.end()
    assert (health.overdue(), list(health.troubles())) == (None, ["worker"])
    now[0] = 26
    assert health.overdue() == 0


def test_a_secret_that_a_library_quotes_is_not_logged():
    program = """
import logging, structlog
from capwatch.services.kafka.logs import configure_logs
configure_logs("INFO", ['hun"ter2', None])
logging.getLogger("aiokafka").error("bad login %s", 'hun"ter2', exc_info=ValueError('hun"ter2'))
logging.getLogger("aiokafka").info("a request")
structlog.get_logger("capwatch.worker").warning("failed", error='no user with hun"ter2')
"""
    logged = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stderr
    assert [json.loads(line)["event"] for line in logged.splitlines()] == ["bad login ***", "failed"]
    assert "ter2" not in logged


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"USERNAME": "u"}, "SASL needs"),
        ({"SECURITY_PROTOCOL": "TLS"}, "must be one of PLAINTEXT, SSL"),
        ({"USERNAME": "u", "PASSWORD": "p", "SASL_MECHANISM": "GSSAPI"}, "must be one of PLAIN, SCRAM"),
        ({"CA_FILE": __file__}, "CAPWATCH_KAFKA_CA_FILE cannot be used"),
    ],
)
def test_security_settings_that_cannot_work_are_refused(settings, problem):
    with pytest.raises(UserError, match=problem):
        security_from({f"CAPWATCH_KAFKA_{name}": value for name, value in settings.items()})


def test_a_password_shows_neither_in_the_settings_nor_in_their_refusal():
    security = security_from({"CAPWATCH_KAFKA_USERNAME": "u", "CAPWATCH_KAFKA_PASSWORD": "hunter2"})
    assert "hunter2" not in repr(Cluster("broker:9092", security=security))
    with pytest.raises(UserError) as refused:
        Cluster("u:hunter2@broker:9092")
    assert "hunter2" not in str(refused.value)


def test_asyncapi_puts_every_event_on_a_contract_topic_with_a_schema_that_fits(capwatch):
    document = capwatch("asyncapi")
    channels = {channel["address"]: channel["messages"] for channel in document["channels"].values()}
    contract = (
        "offers enrollments auctions external-sales reference monitor findings notices penalties dead-letters status"
    )
    assert set(channels) == {f"capwatch.{name}" for name in (*contract.split(), "deliveries")}
    assert sorted(name for messages in channels.values() for name in messages) == sorted([*EVENT_TYPES, *STATUS_TYPES])
    schemas = {name: Draft7Validator(one["payload"]) for name, one in document["components"]["messages"].items()}
    assert all(schemas[one["type"]].is_valid(one) for one in summer_of_offences())
    assert not schemas[GOOD["type"]].is_valid(GOOD | {"points": [{"mw": 1}]})


def test_compose_publishes_ports_on_loopback_only_and_runs_commands_that_exist(capwatch):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service["ports"])
    for name in ("worker", "serve"):
        words = services[name]["command"].split()
        assert capwatch.run(*words, "--help").code == 0
        assert f"127.0.0.1:{words[-1]}/" in services[name]["healthcheck"]["test"][-1]
    image_command = yaml.safe_load((ROOT / "Dockerfile").read_text().rpartition("CMD")[2])
    assert image_command == services["worker"]["command"].split()
    assert "--strict-topics" in image_command
