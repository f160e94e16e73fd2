"""Every way of doing less than a full rebuild gives what a full rebuild gives, on a market that uses every rule."""

import json
import shutil
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.history import Market, Size
from capwatch.events.codec import fact_types, read_stored
from capwatch.projections.engine import checkpoints
from capwatch.projections.engine.differences import CheckpointDifference
from capwatch.projections.engine.history import History
from capwatch.services.inbound.received import receive
from capwatch.services.queries.view import Lookback, open_view
from capwatch.services.record.audit import verify
from capwatch.services.record.intake import ingest
from capwatch.services.store import log, tables
from capwatch.services.store.database import Store

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("shortcuts")]

EVENTS = [json.loads(line) for line in Market(Size(months=20, scrs=100, generators=42)).lines()]
BY_TYPE = {name: [one for one in EVENTS if one["type"] == name] for name in sorted({one["type"] for one in EVENTS})}
SCR_OFFERS = [one for one in BY_TYPE["offer.submitted"] if one["ptid"].startswith("9") and one["month"] < "2015"]
OF_OFFENDERS = [one for one in BY_TYPE["resource.registered"] if one["ptid"] in ("100012", "100013", "900000")]


def changed(events, **fields):
    return st.sampled_from(events).map(lambda one: one | fields)


any_event = st.sampled_from(list(BY_TYPE.values())).flatmap(st.sampled_from)
corrections = st.one_of(
    changed(SCR_OFFERS, points=[]),
    changed(OF_OFFENDERS, name="Another name"),
    changed(OF_OFFENDERS, responsible_party="GEN-1"),
    changed(BY_TYPE["scr.enrolled"], minimum_payment="30"),
    changed(BY_TYPE["scr.enrolled"][::100] + BY_TYPE["ucap.qualified"][12::42]),
    any_event,
    any_event.map(lambda one: {"type": "event.retracted", "event": one["id"]}),
)
batches = st.lists(st.lists(corrections, min_size=1, max_size=2), min_size=1, max_size=3)


@pytest.fixture(scope="module", autouse=True)
def small_pages():
    """So that this small market's counters fill several pages of a checkpoint."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checkpoints, "PAGE_RECORDS", 4)
        yield


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    path = tmp_path_factory.mktemp("shortcuts") / "loaded.db"
    with Store(str(path)) as store:
        add(store, EVENTS)
    return path


def add(store, events):
    assert not ingest(store, [[receive("test", b"", one) for one in events]], "test").refused


def corrected(loaded, sent):
    store = Store(str(shutil.copy(loaded, loaded.with_name("corrected.db"))))
    for n, batch in enumerate(sent):
        add(store, [one | {"id": f"fix-{n}-{k}", "time": f"2020-01-0{n + 1}T00:00:00Z"} for k, one in enumerate(batch)])
    return store


def whole(history):
    return [(one.to_data(), one.trace.to_data()) for one in history.findings(traces=True)]


def assert_equal_to_a_rebuild(loaded, sent, share):
    with corrected(loaded, sent) as store:
        assert verify(store)["problems"] == []
        with store.reading() as connection:
            rows = list(log.rows(connection, tables.log.c.type.not_in(log.decision_types())))
        then = rows[: max(1, int(len(rows) * share))]
        with open_view(store, Lookback(at_position=then[-1].position)) as view:
            assert whole(view.history) == whole(History.of(read_stored(row.type, row.body) for row in then))


shares = st.sampled_from([0.9999, 0.8, 0.55, 0.3, 0.1, 0.0001])


@settings(max_examples=6)
@given(sent=batches, share=shares)
def test_corrections_and_look_backs(loaded, sent, share):
    assert_equal_to_a_rebuild(loaded, sent, share)


@pytest.mark.long
@settings(max_examples=200)
@given(sent=batches, share=shares)
def test_many_more_corrections_and_look_backs(loaded, sent, share):
    assert_equal_to_a_rebuild(loaded, sent, share)


def test_both_kinds_of_difference_are_carried_without_evaluating(loaded, monkeypatch):
    carried, applied = Counter(), CheckpointDifference.applied

    def counting(difference, month, old):
        record = applied(difference, month, old)
        carried.update([*difference.tables, *difference.carried] if record else [])
        return record

    monkeypatch.setattr(CheckpointDifference, "applied", counting)
    withdrawn = [one | {"points": []} for one in SCR_OFFERS[100:110]]
    assert_equal_to_a_rebuild(loaded, [[one | {"name": "Another name"} for one in OF_OFFENDERS], withdrawn], 0.9999)
    assert carried["resource.registered"] >= 19
    assert sum(checkpoints.state_name(part) == "scr_counters" for part in carried) > 1


def test_the_benchmarks_market_uses_every_event_type_but_two():
    """A loss of events would hold every notice, and a new zone would change the auction that HiGHS is given."""
    used = {json.loads(line)["type"] for line in Market(Size(months=153, scrs=20, generators=42)).lines()}
    assert set(fact_types()) - used == {"events.lost", "zone.started"}
