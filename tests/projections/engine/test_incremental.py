"""Work is proportional to the change, and gives what a rebuild gives."""

import json
import random
from itertools import count

import pytest

from benchmarks.history import Market, Size
from capwatch.projections.engine import fold
from capwatch.services.inbound.received import receive
from capwatch.services.record.audit import verify
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store
from support.market import cleared, easy, enrolled, event, offer, rip, stamped

MONTHS = ("2025-05", "2026-10")


@pytest.fixture
def redone(sqlite_db, monkeypatch):
    """Ingests events into eighteen months of history, and gives the months that were evaluated."""
    numbers, months, evaluate = count(), [], fold.evaluate_month

    def noting(fact_cache, month, *rest):
        months.append(month)
        return evaluate(fact_cache, month, *rest)

    def add(*events):
        months.clear()
        ingest(store, [[receive("test", b"", fields) for fields in stamped(events, numbers)]], "test")
        return months

    monkeypatch.setattr(fold, "evaluate_month", noting)
    with Store(sqlite_db) as store:
        add(*easy(), rip(), enrolled(mw=1, floor=5), offer(MONTHS, "900001", (1, 5)), cleared(MONTHS))
        yield add
        assert verify(store)["problems"] == []


def test_a_correction_that_leaves_the_counters_alone_redoes_one_month(redone):
    assert redone(offer("2025-08", "900001", (1, 6))) == ["2025-08"]


def test_a_correction_that_changes_a_counter_redoes_months_until_the_scr_is_released(redone):
    months = redone(offer("2026-03", "900001", (1, 20)), offer("2026-06", "900001", (1, 6)))
    # The twelfth month moves from April to May 2026. From June both counters say released, and no rule asks more.
    assert months == ["2026-03", "2026-04", "2026-05", "2026-06"]


def test_the_closing_checks_run_for_an_offer_only_if_a_retraction_may_have_waited_for_it(redone, monkeypatch):
    closings, run = [], fold.run_closing_checks
    monkeypatch.setattr(fold, "run_closing_checks", lambda context: closings.append(run(context)) or closings[-1])
    redone(event("event.retracted", event="late"))
    redone(offer("2025-08", "900001", (1, 6)))
    redone(offer("2025-09", "900001", (1, 6), id="late"))
    assert [[one.kind for one in found] for found in closings] == [["missing_data"], []]


def test_a_repeat_redoes_nothing(redone):
    again = offer("2025-08", "900001", (1, 6), id="x", time="2030-01-01T00:00:00Z")
    redone(again)
    assert redone(again) == []


@pytest.mark.slow
def test_any_order_and_batching_of_a_larger_market_gives_the_same_findings(tmp_path):
    lines = list(Market(Size(months=8, scrs=300, generators=84)).lines())
    answers = []
    for batches in (1, 4):
        with Store(str(tmp_path / f"{batches}.db")) as store:
            for n in range(batches):
                ingest(store, [[receive("test", line) for line in lines[n::batches]]], "test")
            assert verify(store)["problems"] == []
            with store.reading() as connection:
                answers.append(sorted(connection.exec_driver_sql("SELECT data FROM capwatch_findings").scalars()))
        random.Random(1).shuffle(lines)
    assert answers[0] == answers[1]
    assert "penalty" in {json.loads(data)["outcome"] for data in answers[0]}


def test_a_field_that_no_rule_reads_redoes_only_the_month_of_its_event(redone):
    redone(enrolled("S2", mw=100), offer("2026-08", "900001", (101, 0)))  # Its explanation cites both facts.
    assert redone(rip() | {"name": "Another name"}, enrolled("S2", mw=100)) == ["2025-05"]
    assert len(redone(rip(party="RIP-B"))) > 12
