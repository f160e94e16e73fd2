"""Seeded faults, judged from scratch. `-m long` runs CAPWATCH_SEEDS more seeds; `-k sqlite-17` repeats one."""

import json
import os
from base64 import b64decode
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest

from capwatch.projections.engine.history import History
from capwatch.services.inbound.received import admit
from capwatch.services.store.log import decision_types
from capwatch.services.store.outbox import types_by_topic
from support import naive
from support.simulation import DEAD_LETTERS, Simulation

MORE_SEEDS = range(4, 4 + int(os.environ.get("CAPWATCH_SEEDS", "50")))
ON_POSTGRES, LONG = pytest.mark.postgres, pytest.mark.long
RUNS = [
    # Seed 2 fails if a loss goes unreported or does not hold up notices, or if a cut partition goes unseen.
    *(("sqlite", seed) for seed in (1, 2, 3)),
    pytest.param("postgres", 1, marks=ON_POSTGRES),
    *(pytest.param("sqlite", seed, marks=LONG) for seed in (0, *MORE_SEEDS)),
    *(pytest.param("postgres", seed, marks=[ON_POSTGRES, LONG]) for seed in (0, 2, 3, *MORE_SEEDS)),
]
STEPS = 500
LOG_FIELDS = {"position", "recorded_at", "source", "hash"}
OUR_FACTS = ("clock.advanced", "events.lost")


def of_type(entries, *types):
    return [entry for entry in entries if entry["type"] in types]


def assert_nothing_lost(simulation, log, facts):
    stored = sorted(one["id"] for one in facts if one["type"] not in OUR_FACTS)
    assert stored == sorted(one["id"] for one in simulation.stated)
    letters = [(one["origin"], b64decode(one["bytes_base64"])) for one in of_type(log, "message.refused")]
    kept = [record for record in simulation.bad if record not in simulation.lost]
    assert len(letters) == len(set(letters))
    assert set(map(as_letter, kept)) <= set(letters) <= set(map(as_letter, simulation.bad))


def as_letter(record):
    return f"{record.topic}, partition {record.partition}, offset {record.offset}", record.value or b""


def assert_nothing_went_out_during_a_loss(log):
    acknowledged = {one["finding"]: one["position"] for one in of_type(log, "review.settled")}
    for loss in of_type(log, "events.lost"):
        [found] = {one["finding"] for one in of_type(log, "finding.recorded") if one["about"] == loss["loss"]}
        during = [one for one in log if loss["position"] <= one.get("as_of", 0) < acknowledged[found]]
        assert {one["type"] for one in during} <= {"finding.recorded"}


def assert_each_notice_was_true_and_waited_for_the_backlog(simulation, log, facts):
    stated = {one["id"]: one for one in simulation.stated}
    for notice in of_type(log, "notice.sent"):
        held = {one["id"] for one in facts if one["position"] <= notice["as_of"]}
        assert simulation.known_to[notice["id"]] <= held
        owed = naive.charges([stated[id_] for id_ in held & stated.keys()]).get((notice["month"], notice["party"]))
        assert owed == (None if notice["action"] == "withdrawn" else naive.amount_of(notice)), notice


def assert_decided_once(simulation, log):
    owed, notices = naive.charges(simulation.stated), of_type(log, "notice.sent")
    assert naive.standing_notices(notices) == owed
    imposed = naive.standing_penalties(of_type(log, "penalty.imposed", "penalty.reversed"))
    assert imposed == {key: amount for key, amount in owed.items() if amount not in (0, naive.PENDING)}
    for penalty in of_type(log, "penalty.imposed"):
        ripe = str(date.fromisoformat(penalty["dated"]) - timedelta(30))
        ample = [one for one in notices if one["finding"] == penalty["finding"] and one["dated"] <= ripe]
        assert any(Decimal(one.get("amount", 0)) >= Decimal(penalty["amount"]) for one in ample), penalty
    booked, paid = of_type(log, "payment.booked"), of_type(simulation.stated, "penalty.paid")
    # A penalty that only a lost primary knew of may have been paid.
    paid = [
        one for one in paid if any(found["finding"] == one["finding"] for found in of_type(log, "finding.recorded"))
    ]
    assert sorted(one["reference"] for one in booked) == sorted(one["reference"] for one in paid)


def assert_delivered_in_order_under_one_id(simulation, log, parked):
    contents, first_sent = {}, {}
    for message, fields in simulation.delivered:
        first_sent.setdefault(message.topic, {}).setdefault((fields["id"], fields["position"]))
        # A dead letter that is read again after a failover is the same letter, at another time and position.
        content = message.value if message.topic != DEAD_LETTERS else (fields["origin"], fields["bytes_base64"])
        assert contents.setdefault(fields["id"], content) == content
    for topic, types in types_by_topic().items():
        decided = [(one["id"], one["position"]) for one in of_type(log, *types) if one["id"] not in parked]
        if topic == DEAD_LETTERS:
            # A lost primary may have sent one of them at the same position, and in another order.
            sent = ((fields["id"], fields["position"]) for _, fields in simulation.delivered)
            assert all(one in sent for one in decided)
        else:
            assert [one for one in first_sent.get(topic, ()) if one in decided] == decided
    assert parked == {one["id"] for one in of_type(log, "message.refused") if len(one["bytes_base64"]) > 5_000}
    for message, fields in simulation.delivered:
        if fields["type"] in ("penalty.imposed", "penalty.reversed"):
            assert (message.topic, message.key) == ("capwatch.penalties", fields["party"])


@pytest.mark.slow
@pytest.mark.parametrize(("db", "seed"), RUNS, indirect=["db"])
def test_nothing_is_lost_or_charged_twice(store, on_each, seed):
    simulation = Simulation(store, seed)
    simulation.run(STEPS)
    log = on_each("log")
    facts = [entry for entry in log if entry["type"] not in decision_types()]
    assert simulation.faults["crashes"]
    assert_nothing_lost(simulation, log, facts)
    assert_each_notice_was_true_and_waited_for_the_backlog(simulation, log, facts)
    assert_decided_once(simulation, log)
    assert_nothing_went_out_during_a_loss(log)
    assert_delivered_in_order_under_one_id(simulation, log, {one["id"] for one in on_each("parked")})
    ours = [{name: one[name] for name in one.keys() - LOG_FIELDS} for one in of_type(log, *OUR_FACTS)]
    from_scratch = History.of(map(admit, simulation.stated + ours))
    assert on_each("findings") == [finding.to_data() for finding in from_scratch.findings()]
    assert on_each("verify")["ok"]
    print(json.dumps(simulation.faults | Counter(entry["type"] for entry in log if "as_of" in entry)))
