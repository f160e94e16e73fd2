"""The month's report, as a PDF and a workbook, whole and public."""

import io
from decimal import Decimal

import openpyxl
import pypdf
import pytest

from support.market import below_floor, cleared, easy, enrolled, event, offer, resource, rip

RIVAL = [resource("200001", "RIVAL-GEN"), offer("2025-07", "200001", (77.7, "43.21"))]
SECRETS = ("RIP-A", "RIVAL-GEN", "900001", "200001", "SITE-9", "43.21", "77.7", "F-2025")


def written(capwatch, name, *flags, month="2025-07"):
    capwatch("report", month, "--out", capwatch.folder / name, *flags)
    return (capwatch.folder / name).read_bytes()


def sheets(content):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(content))}


def text(content):
    if content.startswith(b"%PDF"):
        return " ".join(" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(content)).pages)
    return str(sheets(content))


def test_the_pdf_has_the_prices_the_charge_and_what_reproduces_it(capwatch):
    capwatch.ingest([*below_floor(), cleared("2025-07", prices={"NYC": 10})])
    head, first = capwatch("verify"), written(capwatch, "r.pdf")
    for words in ("Reconciled", "NYC: 10,800 MW at $10.00", "RIP-A", "$150,000.00", head["head"]):
        assert words in text(first)
    capwatch.ingest([enrolled(floor=0)])
    assert "$150,000.00" not in text(written(capwatch, "later.pdf"))
    assert written(capwatch, "again.pdf", "--at-position", head["events"]) == first


def test_the_workbook_holds_numbers_and_leaves_waived_money_out_of_what_is_charged(capwatch):
    capwatch.ingest(below_floor())
    book = sheets(written(capwatch, "r.xlsx"))
    assert (dict(book["Money"])["Charged, after waivers"], book["Prices"][1][:3]) == (150_000, ("NYC", None, 10))
    assert ("NYC", "Cleared", 10_800, 10) in book["Auction chart"]
    capwatch("waive", capwatch("findings")[0]["id"], "--reason", "An ISO error.")
    money = dict(sheets(written(capwatch, "r.xlsx"))["Money"])
    assert (money["Charged, after waivers"], money["Waived"]) == (0, Decimal(150_000))


def test_a_name_that_looks_like_a_formula_or_a_tag_stays_text(capwatch):
    capwatch.ingest([*below_floor(), rip(party="=1+1<b>")])
    book = openpyxl.load_workbook(io.BytesIO(written(capwatch, "r.xlsx")))
    assert (book["Findings"]["B2"].value, book["Findings"]["B2"].data_type) == ("=1+1<b>", "s")
    assert "=1+1<b>" in text(written(capwatch, "r.pdf"))


def test_an_scr_is_reported_before_and_when_it_is_released(capwatch):
    opening = event("scr.history_loaded", scr="S1", first_offer="2024-07", months_cleared=10, through="2025-04")
    months = ("2025-05", "2025-06")
    capwatch.ingest([*easy(), rip(), enrolled(floor=5), opening, offer(months, "900001", (100, 5)), cleared(months)])
    rows = [sheets(written(capwatch, "r.xlsx", month=month))["SCRs"][1][:3] for month in months]
    assert rows == [("July 2025", "to come", "S1"), ("July 2025", "released", "S1")]


@pytest.mark.parametrize("name", ["r.pdf", "r.xlsx"])
def test_the_public_form_names_nobody_and_shows_no_offer(capwatch, name):
    ours = [rip(), enrolled("SITE-9"), offer("2025-07", "900001", (100, 0))]
    pivotal = event("pivotal.determined", party="RIVAL-GEN", zone="NYC", pivotal=True, from_="2025-05")
    capwatch.ingest([*easy(), *ours, *RIVAL, pivotal, cleared("2025-07"), event("RIP-A")], "--skip-bad")
    whole, public = text(written(capwatch, name)), text(written(capwatch, name, "--public"))
    assert [word for word in ("RIP-A", "RIVAL-GEN", "900001", "77.7") if word not in whole] == []
    assert [word for word in SECRETS if word in public] == []
    assert "150,000.00" in public or "150000" in public


@pytest.mark.parametrize("result", [[], [cleared("2025-07", prices={"NYC": 3})]], ids=["open", "not reconciled"])
def test_the_public_form_hides_a_clearing_that_is_only_ours(capwatch, result):
    """The rival's offer is marginal, so our price would be its price."""
    capwatch.ingest([*easy(), resource("200001", "RIVAL-GEN"), offer("2025-07", "200001", (500, "9.87")), *result])
    assert ("9.87" in text(written(capwatch, "r.pdf")), "9.87" in text(written(capwatch, "p.pdf", "--public"))) == (
        True,
        False,
    )


def test_a_wrong_ending_or_an_unknown_month_writes_nothing(capwatch):
    capwatch.ingest(below_floor())
    assert capwatch.run("report", "2025-07", "--out", capwatch.folder / "r.docx").code == 2
    assert capwatch.run("report", "2001-01", "--out", capwatch.folder / "r.pdf").code == 1
    assert list(capwatch.folder.glob("r.*")) == []
