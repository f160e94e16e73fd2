"""Tables without ids or times: loaded again, edited, and edited back."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from capwatch.services.inbound.envelopes import headers_as_text, receive_message
from capwatch.services.kafka.publishing import MessageBatch
from capwatch.services.record.intake import ingest, store_batch
from capwatch.services.store.database import Store
from support.files import received, saved
from support.market import cleared, easy, enrolled, event, rip

MARKET = [*easy(), rip()]


def enrollments(floor, time=None):
    rows = ["scr,ptid,from,ucap_mw,minimum_payment", f"S1,900001,2025-05,100,{floor}", "S2,900001,2025-05,1,3"]
    return "".join(f"{row},{cell}\n" for row, cell in zip(rows, ["time", time or "", time or ""], strict=True))


def load(capwatch, text, *flags):
    answer = capwatch("ingest", saved(capwatch, "table.csv", text), *flags)
    return answer["accepted"], answer["corrected"], answer["duplicates"]


def floor(capwatch):
    return capwatch("status", "scr", "S1", "--month", "2025-07")["floor"]


@pytest.mark.parametrize("time", [None, "2025-04-01 09:00"])
def test_only_changed_rows_are_corrected_and_an_edit_can_be_undone(on_each, time):
    on_each.ingest(MARKET)
    assert load(on_each, enrollments(12, time)) == (2, 0, 0)
    for value in (9, 12, 9, 12):
        assert load(on_each, enrollments(value, time)) == (1, 1, 1)
        assert load(on_each, enrollments(value, time)) == (0, 0, 2)
        assert floor(on_each) == f"{value}.00"
    assert on_each("verify")["ok"]


def test_a_correction_says_what_changed(capwatch):
    load(capwatch, enrollments(12))
    done = capwatch.run("ingest", saved(capwatch, "renamed.csv", enrollments(9)))
    assert "renamed.csv, row 2 corrects minimum_payment: 12 -> 9" in done.out


def test_sorting_and_reformatting_change_nothing_but_dropping_a_point_does(capwatch):
    load(capwatch, "month,ptid,mw,price\n2025-07,1,10,0\n2025-07,1,5,9.5\n")
    assert load(capwatch, "Price;kW;PTID;Month\n9,50;5000;1;Jul-25\n0;10000;1;Jul-25\n") == (0, 0, 1)
    assert load(capwatch, "month,ptid,mw,price\n2025-07,1,10,0\n") == (1, 1, 0)


def test_a_row_that_says_what_upstream_said_adds_nothing_and_one_that_differs_holds(capwatch):
    capwatch.ingest([*MARKET, enrolled(floor=12, time="2090-01-01T00:00:00Z")])
    assert load(capwatch, enrollments(12)) == (1, 0, 1)
    load(capwatch, enrollments(9))
    assert floor(capwatch) == "9.00"


def test_a_row_with_an_earlier_time_of_its_own_does_not_displace_a_later_event(capwatch):
    capwatch.ingest([*MARKET, enrolled(floor=12)])
    assert load(capwatch, enrollments(9, "2025-04-01")) == (2, 0, 0)
    assert load(capwatch, enrollments(9, "2025-04-01")) == (0, 0, 2)
    assert floor(capwatch) == "12.00"


def test_a_retracted_row_can_be_stated_again(capwatch):
    capwatch.ingest(MARKET)
    load(capwatch, enrollments(12))
    capwatch.ingest([event("event.retracted", event=capwatch("log", "--scr", "S1")[0]["id"])])
    assert load(capwatch, enrollments(12)) == (1, 0, 1)
    assert floor(capwatch) == "12.00"


def test_a_row_with_its_own_id_keeps_the_contract(capwatch):
    text = "id,type,month,ptid,mw\nmine,award.published,2025-07,1,10\n"
    assert [load(capwatch, text), load(capwatch, text)] == [(1, 0, 0), (0, 0, 1)]
    assert "a correction needs a new id" in capwatch.run("ingest", saved(capwatch, "t.csv", text[:-2] + "1\n")).err


def test_edits_hold_in_order_though_the_clock_stands_still(capwatch):
    capwatch.ingest(MARKET)
    with Store(capwatch.db, lambda: datetime(2026, 1, 1, tzinfo=UTC)) as store:
        for value in (12, 9, 12, 7):
            ingest(store, [received(enrollments(value))], "test")
            assert floor(capwatch) == f"{value}.00"


def published(text):
    """The file as the worker would get it from `publish`."""
    batch = MessageBatch()
    batch.add(received(text))
    messages = [message for part in batch.parts() for message in part]
    return [receive_message("topic", one.value, headers_as_text(one.headers)) for one in messages]


def consume(capwatch, *batches):
    with Store(capwatch.db) as store:
        accepted = [store_batch(store, batch, "test").accepted for batch in batches]
    capwatch("rebuild")
    return accepted


@pytest.mark.parametrize("time", [None, "2025-04-01 09:00"])
def test_published_rows_behave_alike_and_a_redelivery_undoes_nothing(capwatch, time):
    capwatch.ingest(MARKET)
    first, again, edit, undo, last = (published(enrollments(value, time)) for value in (12, 12, 9, 12, 7))
    assert consume(capwatch, first, again + edit + undo) == [2, 2]
    assert floor(capwatch) == "12.00"
    consume(capwatch, last, first, again, edit, undo)
    assert floor(capwatch) == "7.00"


def test_a_redelivery_does_not_undo_a_later_ingest(capwatch):
    capwatch.ingest(MARKET)
    load(capwatch, enrollments(12))
    same = published(enrollments(12))
    assert consume(capwatch, same) == [0]
    load(capwatch, enrollments(9))
    consume(capwatch, same)
    assert floor(capwatch) == "9.00"


OFFERS = "month,ptid,mw,price\n2025-07,900001,100,{}\n"


def test_a_dry_run_shows_the_findings_and_stores_nothing(on_each):
    on_each.ingest([*MARKET, enrolled(), cleared("2025-07")])
    load(on_each, OFFERS.format(12))
    before, path = on_each("verify")["head"], saved(on_each, "o.csv", OFFERS.format(0))
    foreseen = on_each("ingest", "--dry-run", path)
    assert on_each("verify")["head"] == before
    assert on_each("findings") == []
    # 100 MW at $0 take NYC from $11 to $10: 1.5 × $1 × 100,000 kW.
    [change] = foreseen["findings"]
    assert (change["change"], change["kind"], change["amount_after"]) == ("new", "scr_below_floor", "150000.00")
    assert "150" in on_each.run("ingest", "--dry-run", path).out
    assert on_each("ingest", path) == foreseen | {"dry_run": False}
    assert on_each("findings") == [change["after"]]


def test_a_dry_run_reports_bad_rows_and_makes_no_database(capwatch):
    done = capwatch.run("ingest", "--dry-run", saved(capwatch, "o.csv", OFFERS.format("free")))
    assert (done.code, "row 2: column 'price'" in done.err, Path(capwatch.db).exists()) == (1, True, False)
