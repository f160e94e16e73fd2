"""An upgrade changes amounts, and nobody hears of it before the monitor has seen the list.

Release 0.1.0 wrote the databases in corrected/, each by `capwatch ingest` of a case in tests/cases/untidy:
split-export; two-offers-one-ptid, with a tick to 2027-02-01; and spot-sale-beyond-qualified, with --backfill.
"""

import gzip
from pathlib import Path

import pytest

from support.market import amended
from support.services import ROOT
from support.web import ok, serving

CORRECTED = ROOT / "tests" / "releases" / "0.1.0" / "corrected"


@pytest.fixture
def upgraded(capwatch):
    def open_(name):
        Path(capwatch.db).write_bytes(gzip.decompress((CORRECTED / f"{name}.db.gz").read_bytes()))
        return capwatch

    return open_


def test_the_preview_lists_each_finding_that_changes_and_by_how_much(upgraded):
    # One export booked as two sales: 1.5 × $3 × 1,200,000 kW × 2 months, where the release charged nothing.
    capwatch = upgraded("split-export")
    previewed = capwatch("rebuild", "--preview")
    changes = [(one["amount_before"], one["amount_after"], one["notices"]) for one in previewed["changes"]]
    assert changes == [("0.00", "5400000.00", ["revised to GEN-A"])] * 2
    assert (previewed["difference"], previewed["notices"]) == ("10800000.00", 2)
    assert "$10,800,000.00" in capwatch.run("rebuild", "--preview").out
    assert capwatch("tick")["decided"]["notice.sent"] == 2
    assert capwatch("rebuild", "--preview")["changes"] == []


def test_it_shows_the_money_that_would_be_reversed(upgraded):
    capwatch = upgraded("two-offers")
    (change,) = capwatch("rebuild", "--preview")["changes"]
    assert (change["change"], change["notices"]) == ("withdrawn", ["withdrawn to RIP-A"])
    assert (change["difference"], change["imposed_change"], change["entries"]) == ("-135000.00", "-135000.00", 1)


@pytest.mark.slow
def test_no_query_preview_or_rebuild_decides_anything(upgraded):
    capwatch = upgraded("split-export")
    head, previewed = capwatch("verify")["head"], capwatch("rebuild", "--preview")
    asked = ["findings", "penalties", "notices", "ledger", "ledger --booked 2026-12", "approve --list", "month 2025-07"]
    for words in [*asked, "rebuild", *asked]:
        capwatch(*words.split())
    capwatch("ingest", capwatch.file([{"type": "auction.cleared", "month": "2025-08", "id": "new"}]), "--dry-run")
    with serving(capwatch.db) as site:
        assert len(ok(site.monitor.get("/v1/penalties"))["items"]) == 2
        assert site.console().get("/").status_code == 200
    assert (capwatch("verify")["head"], capwatch("rebuild", "--preview")) == (head, previewed)


def test_what_the_new_rules_find_in_backfilled_months_can_be_kept_as_history(upgraded):
    # 40 MW were awarded beyond the qualified UCAP: 1.5 × $10 × 40,000 kW.
    capwatch = upgraded("backfilled-spot-sale")
    (billed,) = capwatch("rebuild", "--preview", "--history-through", "2025-06")["changes"]
    (kept,) = capwatch("rebuild", "--preview", "--history-through", "2025-07")["changes"]
    assert (billed["amount_after"], billed["notices"], kept["notices"]) == ("600000.00", ["issued to GEN-A"], [])
    assert capwatch("rebuild", "--history-through", "2025-07")["history"] == 1
    capwatch("tick", "2030-01-01", "--ahead")
    assert (capwatch("notices"), capwatch("penalties")[0]["state"]) == ([], "not_notified")


def test_approval_can_be_turned_on_before_any_revised_notice_goes(upgraded):
    capwatch = upgraded("split-export")
    capwatch.ingest([amended("notice.needs_approval", True, "2010-01", id="approval-on")])
    assert [one["amount"] for one in capwatch("notices")] == ["0.00", "0.00"]
    assert [one["state"] for one in capwatch("penalties")] == ["awaiting_approval"] * 2
