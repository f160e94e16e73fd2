"""Seeded faults, judged from scratch. CAPWATCH_SEEDS=500 runs that many seeds; `-k sqlite-17` repeats one."""

import json
import os
from datetime import date, timedelta
from decimal import Decimal

import pytest

from capwatch.projections.engine.history import History
from capwatch.services.inbound.received import admit
from capwatch.services.store.log import decision_types
from support import naive
from support.simulation import Simulation

SEEDS = range(int(os.environ.get("CAPWATCH_SEEDS", "3")))
STEPS = 500


def of_type(entries, *types):
    return [entry for entry in entries if entry["type"] in types]


def assert_nothing_lost(simulation, log, facts):
    stored = sorted(one["id"] for one in facts if one["type"] != "clock.advanced")
    assert stored == sorted(one["id"] for one in simulation.stated)
    assert sorted(letter["origin"] for letter in of_type(log, "message.refused")) == sorted(simulation.bad)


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
    assert sorted(one["reference"] for one in booked) == sorted(one["reference"] for one in paid)


def assert_delivered_in_order_under_one_id(simulation, log):
    first_sent = dict.fromkeys(message for message, _ in simulation.delivered)
    decided = [entry["id"] for entry in of_type(log, *decision_types())]
    assert [json.loads(message.value)["id"] for message in first_sent] == decided
    for message, fields in simulation.delivered:
        if fields["type"] in ("penalty.imposed", "penalty.reversed"):
            assert (message.topic, message.key) == ("capwatch.penalties", fields["party"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_lost_or_charged_twice(store, on_each, seed):
    simulation = Simulation(store, seed)
    simulation.run(STEPS)
    log = on_each("log")
    facts = [entry for entry in log if entry["type"] not in decision_types()]
    assert simulation.crashes
    assert_nothing_lost(simulation, log, facts)
    assert_each_notice_was_true_and_waited_for_the_backlog(simulation, log, facts)
    assert_decided_once(simulation, log)
    assert_delivered_in_order_under_one_id(simulation, log)
    ticks = [{name: one[name] for name in ("id", "type", "time", "date")} for one in of_type(log, "clock.advanced")]
    from_scratch = History.of(map(admit, simulation.stated + ticks))
    assert on_each("findings") == [finding.to_data() for finding in from_scratch.findings()]
    assert on_each("verify")["ok"]
    print(
        simulation.crashes,
        len(simulation.delivered),
    )
