"""The rules for positions and losses, with no broker and with a clock of the test's own."""

import pytest

from capwatch.events.feeds import EventsLost
from capwatch.projections.engine import evaluation
from capwatch.projections.engine.catalog import load_rules
from capwatch.services.kafka.extents import OffsetRange
from capwatch.services.kafka.metrics import Metrics
from capwatch.services.kafka.reconciling import PositionMoved, Reconciler
from capwatch.services.store.database import Store
from capwatch.services.store.log import events_of
from capwatch.services.store.positions import Partition, PartitionPosition, RecordFingerprint, advance
from support.market import below_floor

ONE, TWO = Partition("t", 0), Partition("t", 1)


class Watcher:
    """It has read 50 of the 60 messages of a topic whose id is "a"."""

    def __init__(self, store):
        self.store, self.now = store, 0
        self.reconciler = Reconciler(store, "test", {}, lambda: self.now)
        self.look({ONE: OffsetRange("a", 0, 60)})
        assert self.read(PartitionPosition("a", 0), 50)

    def read(self, start, next_offset, last=None):
        with self.store.writing() as connection:
            return advance(connection, ONE, start, next_offset, last)

    def saved(self):
        return {partition: at[:2] for partition, at in self.reconciler.saved().items()}

    def look(self, extents, after=1, rewritten=()):
        self.now += after
        self.reconciler.step(self.reconciler.saved(), extents, rewritten)
        with self.store.reading() as connection:
            return [(one.partition, one.first_offset, one.last_offset) for one in events_of(connection, [EventsLost])]


@pytest.fixture
def watcher(store):
    return Watcher(store)


def test_a_position_moves_only_over_what_was_read_and_never_back(watcher):
    assert not watcher.read(PartitionPosition("a", 51), 60)
    assert not watcher.read(PartitionPosition("b", 0), 60)
    assert watcher.read(PartitionPosition("a", 10), 20)
    assert watcher.saved() == {ONE: ("a", 50)}


@pytest.mark.parametrize(
    ("extents", "after", "lost", "saved"),
    [
        ({ONE: OffsetRange("a", 50, 60)}, 1, [], {ONE: ("a", 50)}),
        ({ONE: OffsetRange("a", 51, 60)}, 1, [(0, 50, 50)], {ONE: ("a", 51)}),
        ({ONE: OffsetRange("a", 5, 40)}, 1, [(0, 50, 59)], {ONE: ("a", 5)}),
        ({ONE: OffsetRange("b", 0, 80)}, 10, [(0, 50, 59)], {ONE: ("b", 0)}),
        ({ONE: OffsetRange("b", 7, 80)}, 11, [(0, 50, None), (0, 0, 6)], {ONE: ("b", 7)}),
        ({ONE: OffsetRange("a", 0, 60), TWO: OffsetRange("a", 3, 9)}, 1, [(1, 0, 2)], {ONE: ("a", 50), TWO: ("a", 3)}),
        ({}, 1, [], {ONE: ("a", 50)}),
    ],
    ids=["expired and read", "expired", "cut back", "replaced", "replaced unwatched", "new partition", "missing"],
)
def test_what_is_lost_is_named_once(watcher, extents, after, lost, saved):
    assert watcher.look(extents, after) == lost == watcher.look(extents)
    assert watcher.saved() == saved


@pytest.mark.parametrize(
    ("end", "rewritten", "after", "lost", "offset"),
    [
        (80, [], 1, [], 54),
        (80, [ONE], 1, [(0, 55, 59)], 0),
        (80, [ONE], 11, [(0, 55, None)], 0),
        (58, [], 1, [(0, 55, 59)], 0),
    ],
    ids=["the same log", "rewritten", "rewritten unwatched", "shorter than it was"],
)
def test_a_new_leader_is_trusted_only_as_far_as_the_last_record_read(watcher, end, rewritten, after, lost, offset):
    """Offset 54 was a transaction's marker."""
    watcher.read(PartitionPosition("a", 50), 55, RecordFingerprint(53, "ab"))
    assert watcher.look({ONE: OffsetRange("a", 0, end, epoch=1)}, after, rewritten) == lost
    assert not watcher.read(PartitionPosition("a", 0), 58), "that was fetched from the old leader"
    assert watcher.reconciler.saved()[ONE][:3] == ("a", offset, 1)


@pytest.mark.parametrize(("quiet_seconds", "lost"), [(0, [(0, 63, None)]), (9, [])])
def test_a_topic_that_is_deleted_while_producers_write_may_have_had_more(watcher, quiet_seconds, lost):
    for end in (61, 62, 63, *[63] * quiet_seconds):
        watcher.look({ONE: OffsetRange("a", 0, end)})
    watcher.read(PartitionPosition("a", 50), 63)
    for _ in range(5):
        watcher.look({}, after=9)
    assert watcher.look({ONE: OffsetRange("b", 0, 5)}) == lost


def test_a_topic_that_was_read_to_its_end_may_stay_away_for_long_without_a_loss(watcher):
    watcher.read(PartitionPosition("a", 50), 60)
    for _ in range(5):
        watcher.look({}, after=9)
    assert watcher.look({ONE: OffsetRange("b", 0, 5)}) == []


def test_a_position_that_moved_since_it_was_read_is_not_judged(watcher):
    saved = watcher.reconciler.saved()
    watcher.read(PartitionPosition("a", 50), 60)
    with pytest.raises(PositionMoved):
        watcher.reconciler.step(saved, {ONE: OffsetRange("a", 55, 60)})
    assert watcher.look({ONE: OffsetRange("a", 55, 60)}) == []


def test_a_command_leaves_deciding_to_the_workers_while_kafka_gives_no_answer(capwatch, closed_port, monkeypatch):
    monkeypatch.setenv("CAPWATCH_KAFKA", closed_port)
    with Store(capwatch.db) as store:
        Watcher(store)
    done = capwatch.run("ingest", capwatch.file(below_floor()))
    assert (done.code, "cannot be asked for its backlog" in done.err, capwatch("notices")) == (0, True, [])
    assert capwatch("positions", "--forget") == []
    capwatch("tick")
    assert [one["action"] for one in capwatch("notices")] == ["issued"]


@pytest.mark.usefixtures("faults_are_confined")
def test_a_month_that_cannot_be_evaluated_is_counted(capwatch, monkeypatch):
    def broken(context):
        return 1 / 0 if context.month == "2025-07" else []

    load_rules()
    monkeypatch.setattr(evaluation, "CHECKS", [*evaluation.CHECKS, broken])
    capwatch.ingest(below_floor())
    with Store(capwatch.db) as store:
        assert Metrics(store).registry.get_sample_value("capwatch_failed_months") == 1
