"""One suite for the log, on SQLite and on PostgreSQL."""

import hashlib
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from capwatch.services.inbound.received import receive
from capwatch.services.record.intake import store_batch
from capwatch.services.store import tables
from capwatch.services.store.database import Store
from support.market import below_floor, enrolled, event, offer, rip, stamped

JULY = "2025-07"
SMALLER = offer(JULY, "900001", (80, 0), (20, 12))  # 1.5 × $0.80 × 80 MW = $96,000


def amounts(capwatch, *flags):
    return [one["amount"] for one in capwatch("findings", "--kind", "scr_below_floor", *flags)]


def counts(answer):
    return answer["accepted"], answer["duplicates"], answer["rejected"]


def messages(*events):
    return [receive("test", b"", fields) for fields in stamped(events)]


def test_each_hash_covers_its_entry_and_the_one_before(store):
    store_batch(store, messages(rip(), enrolled()), "a source")
    with store.reading() as connection:
        first, second = connection.execute(select(tables.log).order_by("position"))
    covered = first.hash + f"2\n{second.recorded_at}\na source\n{second.body}".encode()
    assert second.hash == hashlib.sha256(covered).digest()


@pytest.mark.parametrize("statement", ["UPDATE log SET source = 'x'", "DELETE FROM log"])
def test_the_database_refuses_to_change_the_log(store, statement):
    store_batch(store, messages(rip()), "test")
    with pytest.raises(DBAPIError, match="append-only"), store.writing() as connection:
        connection.exec_driver_sql(statement)


def test_recorded_times_never_run_backwards(db):
    clock = iter([datetime(2026, 1, 2, tzinfo=UTC) - timedelta(hours=n) for n in range(9)])
    with Store(db, lambda: next(clock)) as store:
        for message in messages(rip(), enrolled()):
            store_batch(store, [message], "test")
        with store.reading() as connection:
            assert len(set(connection.scalars(select(tables.log.c.recorded_at)))) == 1


def test_the_same_id_with_the_same_content_is_ignored(on_each):
    path = on_each.file([rip() | {"id": "a", "time": "2025-01-01T00:00:00Z"}] * 2)
    assert [counts(on_each("ingest", path)) for _ in range(2)] == [(1, 1, 0), (0, 2, 0)]


def test_the_same_id_with_other_content_is_refused_and_kept(on_each):
    on_each.ingest([rip() | {"id": "a"}])
    done = on_each.run("ingest", on_each.file([rip(party="RIP-B") | {"id": "a"}]))
    assert (done.code, "other content" in done.err) == (1, True)
    assert [entry["type"] for entry in on_each("log")] == ["resource.registered", "message.refused"]


def test_a_file_with_a_bad_row_adds_nothing_unless_told_to_skip(on_each):
    path = on_each.file([rip(), enrolled(mw="many")])
    done = on_each.run("ingest", path)
    assert (done.code, "ucap_mw: expected a number" in done.err, on_each("log")) == (1, True, [])
    assert counts(on_each("ingest", path, "--skip-bad")) == (1, 0, 1)


def test_the_latest_time_holds_whenever_it_arrives_and_then_the_greater_id(on_each):
    on_each.ingest(below_floor())
    on_each.ingest([SMALLER | {"time": "2020-01-01T00:00:00Z"}])
    assert amounts(on_each) == ["150000.00"]
    on_each.ingest([SMALLER | {"id": "z", "time": "2030-01-01T00:00:00Z"}])
    on_each.ingest([offer(JULY, "900001", (100, 12), id="y", time="2029-12-31T19:00:00-05:00")])
    assert amounts(on_each) == ["96000.00"]


def test_a_retraction_lets_the_earlier_event_hold_and_can_itself_be_retracted(on_each):
    on_each.ingest([*below_floor(), SMALLER | {"id": "fix"}])
    on_each.ingest([event("event.retracted", id="undo", event="fix")])
    assert amounts(on_each) == ["150000.00"]
    on_each.ingest([event("event.retracted", event="undo")])
    assert (amounts(on_each), on_each("verify")["ok"]) == (["96000.00"], True)


def test_a_retraction_may_come_before_its_event(on_each):
    on_each.ingest([*below_floor(), event("event.retracted", event="fix")])
    assert len(on_each("findings", "--kind", "missing_data")) == 1
    on_each.ingest([SMALLER | {"id": "fix"}])
    assert [(one["kind"], one["amount"]) for one in on_each("findings")] == [("scr_below_floor", "150000.00")]


def test_an_event_that_names_something_unknown_takes_effect_when_the_rest_arrives(on_each):
    on_each.ingest([one for one in below_floor() if one != rip()])
    assert {one["kind"] for one in on_each("findings")} == {"missing_data"}
    on_each.ingest([rip()])
    assert [one["amount"] for one in on_each("findings")] == ["150000.00"]


def test_the_three_ways_to_look_back(on_each):
    on_each.ingest(below_floor())
    then = on_each("log")[-1]
    on_each.ingest([SMALLER | {"time": "2026-03-01T00:00:00Z"}])
    assert amounts(on_each, "--at-position", then["position"]) == ["150000.00"]
    assert amounts(on_each, "--known-at", then["recorded_at"]) == ["150000.00"]
    assert amounts(on_each, "--stated-at", "2026-02-28T23:59:59Z") == ["150000.00"]
    assert amounts(on_each, "--stated-at", "2026-03-01T00:00:00Z") == amounts(on_each) == ["96000.00"]
    assert amounts(on_each, "--known-at", "2020-01-01") == amounts(on_each, "--at-position", 0) == []
    assert len(on_each("notices", "--at-position", then["position"])) == 1


def test_every_other_table_can_be_dropped_and_a_rebuild_decides_nothing(on_each, store):
    on_each.ingest(below_floor())
    before = on_each("findings"), on_each("verify")
    with store.writing() as connection:
        tables.derived.drop_all(connection)
    assert on_each("findings") == before[0]
    on_each("rebuild")
    assert (on_each("findings"), on_each("verify")) == before


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE capwatch_findings SET data = replace(data, '150000.00', '15000.00')",
        "DELETE FROM capwatch_findings",
        "UPDATE capwatch_months SET checkpoint = deferred WHERE month = '2025-08'",
    ],
)
def test_verify_catches_a_changed_projection_and_a_rebuild_mends_it(on_each, store, statement):
    on_each.ingest(below_floor())
    with store.writing() as connection:
        connection.exec_driver_sql(statement)
    done = on_each.run("verify")
    assert (done.code, "does not follow from the log" in done.out) == (1, True)
    on_each("rebuild")
    assert on_each("verify")["ok"]


def test_the_log_is_filtered_and_holds_our_own_events(on_each):
    on_each.ingest(below_floor())

    def types(*flags):
        return [entry["type"] for entry in on_each("log", *flags)]

    ours = ["finding.recorded", "notice.sent"]
    assert types("--scr", "S1") == ["scr.enrolled", *ours]
    assert types("--party", "RIP-A") == ["resource.registered", "scr.enrolled", "offer.submitted", *ours]
    assert types("--ptid", "900001", "--month", JULY) == ["offer.submitted", *ours]
    assert types("--type", "auction.cleared") == ["auction.cleared"]
