"""Under --strict-topics, no feed can state or undo an act of the monitor's, by any route or in any order."""

from itertools import count, permutations

import pytest

from capwatch.events.codec import fact_types
from capwatch.services.access.acts import submit
from capwatch.services.access.tokens import Caller, create_token
from capwatch.services.record.authority import FEED
from capwatch.services.record.evaluator import evaluate
from capwatch.services.record.intake import store_batch
from capwatch.services.store.database import Store
from support.market import amended, below_floor, event, stamped
from support.messages import WRAPPINGS, encoded, received

AS_FEED, AS_MONITOR = f"{FEED}capwatch.reference", "kafka:capwatch.monitor"
_numbers = count(90_000)


def waiver(finding, id_="waiver"):
    return stamped([event("penalty.waived", id=id_, finding=finding, reason="Hardship", by="mmu")], _numbers)[0]


def retraction(id_, of):
    return stamped([event("event.retracted", id=id_, event=of)], _numbers)[0]


@pytest.fixture
def finding(capwatch):
    capwatch.ingest(below_floor())
    return capwatch("penalties")[0]["finding"]


@pytest.fixture
def send(capwatch):
    with Store(capwatch.db) as store:

        def one(source, fields, wrapping="bare"):
            tally = store_batch(store, [received(*WRAPPINGS[wrapping](fields))], source)
            evaluate(store)
            return tally

        yield one


def waived(capwatch):
    return capwatch("penalties")[0]["state"] == "waived"


def test_acts_and_disputes_belong_on_the_monitors_topic():
    acts = {name for name, model in fact_types().items() if model.monitor_only}
    wanted = {"penalty.held", "penalty.released", "penalty.waived", "review.settled", "notice.approved", "rule.amended"}
    assert acts >= wanted | {"events.lost"} | {name for name in fact_types() if name.startswith("dispute.")}
    assert {name for name, model in fact_types().items() if model.topic == "capwatch.monitor"} == acts


@pytest.mark.parametrize("wrapping", ["bare", "binary", "structured"])
def test_a_feeds_act_is_a_dead_letter_that_no_replay_admits(capwatch, finding, send, wrapping):
    dispute = event("dispute.opened", id="dispute", finding=finding, party="RIP-A", reason="Not ours", by="RIP-A")
    for forged in (waiver(finding), *stamped([amended("notice.days", 0, id="rule"), dispute])):
        [refused] = send(AS_FEED, forged, wrapping).refused
        assert f"a feed may not send {forged['type']}" in refused.reason
    assert capwatch.run("dead-letters", "replay", "--all").code == 1
    (mended := capwatch.folder / "mended.json").write_bytes(encoded(waiver(finding, "mended")))
    assert capwatch.run("dead-letters", "replay", capwatch("dead-letters")[0]["id"], "--with", mended).code == 1
    assert (len(capwatch("dead-letters")), waived(capwatch), capwatch("penalties")[0]["disputed"]) == (3, False, False)


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_a_feed_cannot_retract_an_act_in_any_order(capwatch, finding, send, order):
    messages = [
        (AS_MONITOR, waiver(finding)),
        (AS_FEED, retraction("a", "waiver")),
        (AS_FEED, retraction("b", "waiver")),
    ]
    for n in order:
        send(*messages[n])
    assert waived(capwatch)
    for n, voiding in enumerate(one["id"] for one in capwatch("log", "--type", "event.retracted")):
        assert send(AS_FEED, retraction(f"again-{n}", voiding)).refused
    assert waived(capwatch)


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_a_feed_cannot_bring_back_an_act_that_the_monitor_retracted(capwatch, finding, send, order):
    undone, redone = retraction("undone", "waiver"), retraction("redone", "undone")
    messages = [(AS_MONITOR, waiver(finding)), (AS_MONITOR, undone), (AS_FEED, redone)]
    for n in order:
        send(*messages[n])
    assert not waived(capwatch)


def test_a_feeds_mended_retraction_does_not_catch_an_act_that_comes_later_by_file(capwatch, finding, send):
    send(AS_FEED, {"id": "broken"})
    (mended := capwatch.folder / "mended.json").write_bytes(encoded(retraction("early", "waiver")))
    capwatch("dead-letters", "replay", capwatch("dead-letters")[0]["id"], "--with", mended)
    capwatch.ingest([waiver(finding)])
    assert waived(capwatch)


def test_an_ingest_token_cannot_retract_an_act_ahead_of_time_either(capwatch, finding):
    with Store(capwatch.db) as store:
        token = create_token(store, "ingest", "feed", "test")
        caller = Caller(id=token["id"], role="ingest", holder="feed", party=None)
        tally, _ = submit(store, caller, [received(encoded(retraction("early", "waiver")), None)])
    assert tally.accepted == 1
    capwatch.ingest([waiver(finding)])
    assert waived(capwatch)


def test_a_feed_still_retracts_facts_and_may_repeat_an_act_that_the_log_holds(capwatch, finding, send):
    act = waiver(finding)
    assert (send("kafka:capwatch.reference", act).accepted, send(AS_FEED, act).duplicates) == (1, 1)
    [offer] = capwatch("log", "--type", "offer.submitted")
    assert send(AS_FEED, retraction("mistake", offer["id"])).accepted == 1
    assert capwatch("findings", "--kind", "scr_below_floor") == []


@pytest.mark.kafka
@pytest.mark.postgres
@pytest.mark.slow
def test_on_real_topics_the_default_warns_and_the_strict_form_refuses(service, events):
    def states():
        service.settle()
        return [one["state"] == "waived" for one in service.capwatch("penalties")][:3]

    service.publish(events)
    lenient = service.start()
    assert states() == [False, False, False]
    first, second, third = (one["finding"] for one in service.capwatch("penalties")[:3])
    service.produce("capwatch.offers", [waiver(first, "as-released")])
    assert states() == [True, False, False]
    assert "--strict-topics" in lenient.wait_for("any producer may waive a penalty or amend a rule")["advice"]
    assert lenient.stop() == 0

    service.start("--strict-topics")
    service.produce("capwatch.offers", [waiver(second, "forged"), retraction("early", "real")])
    assert states() == [True, False, False]
    assert list(service.publish([waiver(third, "real")])["topics"]) == [service.cluster.topic("capwatch.monitor")]
    service.publish([retraction("by-feed", "as-released")])
    assert states() == [True, False, True]
    service.publish([retraction("by-monitor", "as-released")], "--as-monitor")
    assert states() == [False, False, True]
    assert len(service.received("capwatch.dead-letters")) == 2
