"""A calendar month's entries, for billing. $150,000 is imposed in January 2030, and lowered to $75,000 in February."""

import csv
import io
from datetime import UTC, datetime
from decimal import Decimal
from unittest.mock import patch

import pytest
from openpyxl import load_workbook

from support.market import cleared, event, offer, resource
from support.money import JULY, floor_breach, found_short, paid, verified
from support.web import ok, serving


def tick(day):
    return event("clock.advanced", date=day)


@pytest.fixture
def january(capwatch):
    capwatch.ingest([tick("2029-12-01"), *found_short(), resource("200001", "=GEN-A")])
    capwatch.ingest([tick("2030-01-31")])
    return capwatch


def sides(bill):
    return [(one["party"], one["debit"], one["credit"], one["adjusts"]) for one in bill["lines"]]


def test_it_has_the_entries_made_in_the_month_by_party_with_adjustments_marked(january):
    assert january("ledger", "--booked", "2030-01")["ended"] is False
    january.ingest([tick("2030-02-01"), verified(95)])
    first, second = (january("ledger", "--booked", month) for month in ("2030-01", "2030-02"))
    assert sides(first) == [("=GEN-A", "150000.00", "0.00", None), (None, "0.00", "150000.00", None)]
    assert sides(second)[:2] == [("=GEN-A", "0.00", "150000.00", "2030-01"), ("=GEN-A", "75000.00", "0.00", "2030-01")]
    assert (first["ended"], first["balance"], second["balance"]) == (True, "0.00", "0.00")
    assert january("ledger", "--booked", "2030-02", "--party", "=GEN-A")["balance"] == "-75000.00"
    assert january("ledger", "--booked", JULY)["lines"] == []
    assert january.run("ledger", "--booked", "2030-01", "--month", JULY).code == 2


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_once_the_month_has_ended_its_file_never_changes(january, tmp_path, form):
    file = tmp_path / f"bill.{form}"
    january.ingest([tick("2030-02-01")])
    january("ledger", "--booked", "2030-01", "--export", file)
    before, finding = file.read_bytes(), january("penalties")[0]["finding"]
    january.ingest([paid(finding, 150_000, "2030-01-15"), verified(95)])
    january("waive", finding, "--reason", "later")
    january("rebuild")
    with patch("time.time", return_value=datetime(2040, 1, 1, tzinfo=UTC).timestamp()), serving(january.db) as site:
        january("ledger", "--booked", "2030-01", "--export", file)
        assert site.monitor.get(f"/v1/ledger?booked=2030-01&format={form}").content == before
    assert file.read_bytes() == before
    assert b"dcterms:modified" not in before


def test_the_files_balance_and_keep_a_partys_name_as_text(january, tmp_path):
    january("ledger", "--booked", "2030-01", "--export", tmp_path / "bill.xlsx")
    header, *rows = load_workbook(tmp_path / "bill.xlsx").worksheets[0].iter_rows()
    cells = dict(zip((cell.value for cell in header), rows[0], strict=True))
    assert (cells["party"].value, cells["party"].data_type, cells["debit"].value) == ("=GEN-A", "s", 150_000)
    totals = list(load_workbook(tmp_path / "bill.xlsx")["Totals"].values)
    assert (totals[1][-1], totals[-1]) == (150_000, (None, "Total", 150_000, 150_000, 0))
    lines = list(csv.DictReader(io.StringIO(january.run("ledger", "--booked", "2030-01", "--csv").out)))
    assert [Decimal(one["debit"]) - Decimal(one["credit"]) for one in lines] == [150_000, -150_000]


def test_a_participant_gets_its_own_lines_and_not_whose_penalty_they_came_from(capwatch):
    capwatch.ingest([tick("2029-12-01"), *floor_breach(), offer(JULY, "200002", (50, 0)), cleared(JULY)])
    capwatch.ingest([paid(capwatch("penalties")[0]["finding"], 100), tick("2030-01-31")])
    with serving(capwatch.db) as site:
        bill = ok(site.participant("GEN-B").get("/v1/ledger?booked=2030-01"))
        assert site.monitor.get(f"/v1/ledger?booked=2030-01&month={JULY}").status_code == 422
    assert [(one["party"], one["credit"], one["finding"]) for one in bill["items"]] == [("GEN-B", "25.00", None)]
    assert (bill["balance"], bill["ended"]) == ("-25.00", False)
