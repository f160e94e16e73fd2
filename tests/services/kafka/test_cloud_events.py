"""A CloudEvent is known by its source and its id together."""

import pytest

from capwatch.services.record.intake import store_batch
from support.market import event, offer, stamped
from support.messages import encoded, received

A, B = "/markets/a", "https://b.example/" + "x" * 300


def cloud(source, fields, binary=False, **attributes):
    envelope = {"specversion": "1.0", "source": source} | {name: fields[name] for name in ("id", "type", "time")}
    data = {name: value for name, value in fields.items() if name not in envelope}
    if binary:
        return received(encoded(data), [(f"ce_{k}", v.encode()) for k, v in (envelope | attributes).items()])
    return received(encoded(envelope | attributes | {"data": data}), None)


def an_offer(ptid, id_="1"):
    return stamped([offer("2025-07", ptid, (10, 0), id=id_)])[0]


def outcome(store, *messages):
    tally = store_batch(store, messages, "kafka:test")
    return tally.accepted, tally.duplicates, len(tally.refused)


def offers(capwatch):
    return {one["ptid"]: one["id"] for one in capwatch("log", "--type", "offer.submitted")}


@pytest.mark.parametrize("id_", ["1", "x" * 200])
def test_two_sources_may_use_one_id_and_each_still_deduplicates(store, on_each, id_):
    a, b = an_offer("A", id_), an_offer("B", id_)
    assert outcome(store, cloud(A, a), cloud(B, b), cloud(B, b, binary=True)) == (2, 1, 0)
    assert outcome(store, cloud(B, b), cloud(A, a, binary=True)) == (0, 2, 0)
    assert outcome(store, cloud(A, an_offer("other", id_)), cloud(B, an_offer("other", id_))) == (0, 0, 2)
    assert offers(on_each)["A"] == id_ != offers(on_each)["B"]


def test_an_id_that_was_stored_without_its_source_still_deduplicates(store):
    assert outcome(store, received(encoded(an_offer("A")), None)) == (1, 0, 0)
    assert outcome(store, cloud(B, an_offer("B")), cloud(A, an_offer("A"))) == (1, 1, 0)
    assert outcome(store, cloud(A, an_offer("other"))) == (0, 0, 1)


@pytest.mark.parametrize("order", ["abr", "arb", "bar", "bra", "rab", "rba"])
def test_a_retraction_names_the_event_of_its_own_source_in_any_order(store, on_each, order):
    [retraction] = stamped([event("event.retracted", id="2", event="1")])
    messages = {"a": cloud(A, an_offer("A")), "b": cloud(B, an_offer("B")), "r": cloud(B, retraction)}
    assert [outcome(store, messages[name]) for name in order * 2] == [(1, 0, 0)] * 3 + [(0, 1, 0)] * 3
    assert [one["event"] for one in on_each("log", "--type", "event.retracted")] == [offers(on_each)["B"]]


@pytest.mark.parametrize("binary", [True, False])
def test_a_type_may_end_in_its_version(binary):
    for name in ("offer.submitted.v1", "com.example.offer.submitted.v1"):
        assert cloud(A, an_offer("A"), binary, type=name).fact == cloud(A, an_offer("A")).fact is not None
    assert "2 is newer than this release" in cloud(A, an_offer("A"), binary, type="offer.submitted.v2").reason
    assert "unknown event type 'offer.made.v1'" in cloud(A, an_offer("A"), binary, type="offer.made.v1").reason
