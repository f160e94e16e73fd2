"""Messages without a broker: how they are unwrapped or refused, and what an operator does with the refused."""

import json

import pytest
from aiokafka import ConsumerRecord

from capwatch.events.decisions import MessageRefused
from capwatch.events.market import OfferSubmitted
from capwatch.services.inbound import envelopes
from capwatch.services.inbound.envelopes import headers_as_text, receive_message
from capwatch.services.inbound.received import Received, admit
from capwatch.services.kafka.storing import Batch, store_records
from capwatch.services.record.intake import store_batch
from capwatch.services.store.positions import Partition, PartitionPosition
from support.market import below_floor, stamped
from support.messages import BAD, GOOD, WRAPPINGS, encoded
from support.offences import PENALTY


def message(value, headers=None, origin="test"):
    return receive_message(origin, value, headers_as_text(headers or ()))


@pytest.mark.parametrize("name", WRAPPINGS)
def test_every_wrapping_gives_the_same_event(name):
    assert message(*WRAPPINGS[name](GOOD)).fact == admit(GOOD)


def test_other_headers_do_not_crowd_out_those_of_a_cloudevent():
    value, headers = WRAPPINGS["binary"](GOOD)
    assert message(value, [(f"h{n}", b"") for n in range(500)] + headers).fact == admit(GOOD)


def test_bad_messages_become_dead_letters_once_and_the_good_one_is_stored(store, on_each):
    batch = [message(value, headers, name) for name, (value, headers, _) in BAD.items()] + [message(encoded(GOOD))]
    assert [store_batch(store, batch, "test").accepted for _ in range(2)] == [1, 0]
    reasons = {letter["origin"]: letter["reason"] for letter in on_each("dead-letters")}
    assert list(reasons) == list(BAD)
    assert [name for name, (*_, reason) in BAD.items() if reason not in reasons[name]] == []
    assert on_each("verify")["ok"]


def test_a_bug_in_reading_one_message_makes_a_dead_letter(monkeypatch):
    monkeypatch.setattr(envelopes, "admit", lambda _: 1 / 0)
    assert "ZeroDivisionError" in message(encoded(GOOD)).reason


def test_a_bug_in_storing_one_message_does_not_hold_up_its_batch(store, on_each, monkeypatch):
    monkeypatch.setattr(OfferSubmitted, "anchor", property(lambda _: 1 / 0))
    events = stamped(below_floor())
    records = [ConsumerRecord("in", 0, n, 0, 0, None, encoded(one), None, 0, 0, ()) for n, one in enumerate(events)]
    tally = store_records(store, Batch(Partition("in", 0), PartitionPosition("topic-id", 0), records, None))
    assert (tally.accepted, len(tally.refused)) == (len(events) - 1, 1)
    monkeypatch.undo()
    on_each("dead-letters", "replay", "--all")
    assert [notice["amount"] for notice in on_each("notices")] == [PENALTY]


def test_showing_a_letter_keeps_its_bytes_from_the_terminal(store, on_each):
    store_batch(store, [message(b"\x1b[2J\xff{")], "test")
    [letter] = on_each("dead-letters", "list")
    shown = on_each.run("dead-letters", "show", letter["id"].rpartition(":")[2]).out
    assert r"\x1b[2J\xff{" in shown
    assert "\x1b" not in shown
    assert on_each.run("dead-letters", "show", "none").code == 1


def test_after_an_upgrade_a_replay_takes_what_can_now_be_read(store, on_each):
    *rest, result = stamped(below_floor())
    on_each.ingest(rest)
    value, headers = WRAPPINGS["binary"](result)
    refused_then = Received("earlier", value, reason="unknown event type", headers=headers_as_text(headers))
    store_batch(store, [refused_then, message(b"{")], "test")

    done = on_each.run("dead-letters", "replay", "--all", "--json")
    assert (done.code, [one["outcome"] for one in json.loads(done.out)]) == (1, ["accepted", "refused"])
    assert [notice["amount"] for notice in on_each("notices")] == [PENALTY]
    assert [letter["origin"] for letter in on_each("dead-letters")] == ["test"]
    replayed, _ = on_each("dead-letters", "--all")
    assert (replayed["state"], replayed["replayed_as"]) == ("replayed", result["id"])

    entries = on_each("verify")["events"]
    assert on_each("dead-letters", "replay", replayed["id"])[0]["outcome"] == "duplicate"
    assert on_each("verify")["events"] == entries


def test_a_mended_event_settles_its_letter_and_a_taken_id_is_still_refused(store, on_each):
    other = GOOD | {"month": "2025-08"}
    store_batch(store, [message(encoded(GOOD)), message(encoded(other))], "test")
    [letter] = on_each("dead-letters")
    assert "is taken by an event with other content" in on_each.run("dead-letters", "replay", letter["id"]).out
    mended = on_each.file([other | {"id": "mended"}])
    assert on_each("dead-letters", "replay", letter["id"], "--with", mended)[0]["event"] == "mended"
    assert on_each("dead-letters") == []
    assert len(on_each("log", "--type", MessageRefused.type_name)) == 1
    assert on_each.run("dead-letters", "replay", letter["id"], "--with", mended).code == 1


@pytest.mark.parametrize("words", [(), ("x", "--all"), ("x", "y", "--with", __file__)])
def test_a_replay_must_say_what_it_is_of(capwatch, words):
    assert capwatch.run("dead-letters", "replay", *words).code == 2
