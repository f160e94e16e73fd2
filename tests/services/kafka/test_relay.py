"""The outbox's two ways of finding what is unsent, with no broker."""

import json

import pytest

from capwatch.services.inbound.received import receive
from capwatch.services.kafka import outbox
from capwatch.services.record.intake import store_batch
from support.workers import chatter


@pytest.mark.parametrize("most_scanned", [0, 1_000], ids=["by type", "by position"])
def test_each_decision_among_the_facts_goes_once_and_in_order(store, monkeypatch, most_scanned):
    monkeypatch.setattr(outbox, "_MOST_SCANNED", most_scanned)
    monkeypatch.setattr(outbox, "AT_ONCE", 2)
    for n, fact in enumerate(chatter("fact", 5)):
        store_batch(store, [receive("good", json.dumps(fact).encode()), receive(f"bad {n}", b"{")], "kafka:offers")
    sent = []
    relay = outbox.Relay(store, "capwatch.dead-letters", sent.extend)
    assert [relay.step() for _ in range(4)] == [2, 2, 1, 0]
    assert [json.loads(message.value)["origin"] for message in sent] == [f"bad {n}" for n in range(5)]
