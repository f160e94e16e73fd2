"""The demo's last month, closed in a real browser, and the accessibility of every page."""

import csv
from datetime import date, timedelta

import pypdf
import pytest
from playwright.sync_api import expect

from support.browser import DESKTOP, PHONE, accessibility_faults, fits
from support.command import Capwatch
from support.services import ROOT

pytestmark = [pytest.mark.browser, pytest.mark.slow]
FILES = ROOT / "examples" / "close"
# NYC's winter curve falls 1.565 cents a MW: $14.64 ÷ (0.65 × 0.975) over 18% of 8,200 MW. Without the 70 MW that were
# offered below their floors, the price would rise from $7.98 until an SCR's offer at $9.00 set it: 1.5 × $1.02 × 90 MW.
PENALTY = "$137,700.00"


@pytest.fixture
def capwatch(demo_db, tmp_path):
    return Capwatch(demo_db, tmp_path)


def upload(page, *names):
    page.get_by_role("link", name="Upload a file").click()
    page.locator("input[type=file]").set_input_files([FILES / name for name in names])
    page.get_by_role("button", name="Upload").click()
    expect(page.locator("#tally")).to_contain_text("Dry run")


def apply(page):
    page.get_by_role("button", name="Apply").click()
    page.get_by_role("link", name="Back to the month's close").click()


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path()


def test_november_is_closed_from_a_missing_offer_to_the_report(capwatch, page):
    expect(page.locator("#closing")).to_contain_text("Needed from DEMO-GRANITE-PEAKERS: Its offer at PTID 300012")
    page.get_by_role("link", name="Close Nov 2026").click()
    upload(page, "approval.csv", "shares.csv", "result.csv")
    apply(page)
    expect(page.locator("#review")).to_contain_text("Wait for the offer at PTID 300012 from DEMO-GRANITE-PEAKERS")
    expect(page.locator("#review")).not_to_contain_text("Settle")

    upload(page, "offers.csv")
    expect(page.locator("#tally tr", has_text="Mitigated UCAP not offered")).to_contain_text("withdrawn")
    expect(page.locator("#difference")).to_have_text(PENALTY)
    assert (capwatch("month", "2026-11")["ready"], accessibility_faults(page)) == (False, [])
    apply(page)
    expect(page.locator("#facts")).to_contain_text("Everything for Nov 2026 is in")

    page.locator("#review").get_by_role("link", name="SCR offer below its Offer Floor").click()
    page.get_by_label("Comment").fill("Checked against the RIP's contracts.")
    page.get_by_role("button", name="Add the comment").click()
    page.get_by_label("Assignee").fill("desk")
    page.get_by_role("button", name="Assign").click()
    page.get_by_role("link", name="Close the month").click()
    expect(page.locator("#review .chip")).to_have_text(["desk", "1 comment"])

    assert capwatch("notices", "--month", "2026-11") == []
    page.locator("#approve tr", has_text=PENALTY).get_by_role("button", name="Approve").click()
    expect(page.locator("#approve")).to_contain_text("No notice waits for approval")
    (notice,) = capwatch("notices", "--month", "2026-11")

    imposed_on = date.fromisoformat(notice["dated"]) + timedelta(days=31)
    capwatch("tick", imposed_on, "--ahead")
    page.reload()
    with downloaded(page, f"CSV of {imposed_on:%b %Y}").open(encoding="utf-8-sig") as bill:
        (line,) = [row for row in csv.DictReader(bill) if row["party"] == "DEMO-BIRCH-DR"]
    assert f"${float(line['debit']):,.2f}" == PENALTY

    for form, names_the_payer in (("Whole", True), ("Public", False)):
        pages = pypdf.PdfReader(downloaded(page, f"{form} report as PDF")).pages
        text = "".join(one.extract_text() for one in pages)
        assert ("Reconciled" in text, PENALTY in text, "BIRCH" in text) == (True, True, names_the_payer)


def test_every_page_is_accessible_and_fits_a_phone(capwatch, page):
    capwatch("ingest", *(FILES / name for name in ("approval.csv", "shares.csv", "result.csv")))
    capwatch.ingest([{"type": "nonsense"}], "--skip-bad")
    finding, notice = capwatch("queue")[0]["finding"], capwatch("notices")[0]
    paths = page.locator("nav a").evaluate_all("all => all.map(one => one.getAttribute('href'))")
    paths += [f"/findings/{finding}", f"/findings/{finding}/waive", "/scrs/SITE-201", "/groups/DEMO-GRANITE"]
    paths += [f"/findings/{notice['finding']}/notices/{notice['position']}", "/facts/market-2026-11-1", "/sign-in"]
    paths += [f"/dead-letters/{capwatch('dead-letters')[0]['id']}", "/scrs/nobody"]
    for path in paths:
        page.set_viewport_size(PHONE)
        page.goto(path)
        assert (fits(page), accessibility_faults(page)) == (True, []), path
        page.set_viewport_size(DESKTOP)
        assert fits(page), path


def test_the_checker_does_find_a_fault(page):
    page.evaluate("document.querySelector('main').append(document.createElement('input'))")
    assert [rule for rule, _ in accessibility_faults(page)] == ["label"]


def test_the_first_tab_skips_the_menu_which_folds_away_on_a_phone(page):
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_in_viewport()
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_be_focused()
    assert accessibility_faults(page) == []
    page.set_viewport_size(PHONE)
    expect(page.locator("nav")).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    expect(page.get_by_role("link", name="Review queue")).to_be_visible()
