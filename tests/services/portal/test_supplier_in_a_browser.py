"""One supplier in a real browser, from a warning to a settled dispute.

Its 100 MW have a $12 floor. At $0 they take NYC from $11 to $10, which costs 1.5 × $1 × 100,000 kW = $150,000.
"""

import pytest
from playwright.sync_api import expect

from support.browser import DESKTOP, PHONE, accessibility_faults, chromium, fits, watched_page
from support.market import cleared, easy, enrolled, offer, rip
from support.web import ok

pytestmark = [pytest.mark.browser, pytest.mark.slow]


@pytest.fixture
def page(site):
    with chromium() as browser, watched_page(browser, site) as opened:
        yield opened


def usable(page):
    """The page passes axe, and fits a phone."""
    assert accessibility_faults(page) == [], page.url
    page.set_viewport_size(PHONE)
    assert fits(page), page.url
    page.set_viewport_size(DESKTOP)


def open_page(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    usable(page)


def is_warned(page):
    expect(page.get_by_role("heading", level=1)).to_have_text("Your position in Jul 2025")
    usable(page)
    page.get_by_role("link", name="SCR offer below its Offer Floor").click()
    expect(page.locator(".card", has_text="What it could cost")).to_contain_text("At most$150,000.00")
    usable(page)


def gets_an_offer_that_complies(page):
    page.get_by_role("link", name="Check your offers").click()
    expect(page.get_by_label("Paste them")).to_have_value("month,ptid,mw,price\n2025-07,900001,100,0\n")
    page.get_by_role("button", name="Check", exact=True).click()
    expect(page.get_by_role("status")).to_contain_text("1 of 1 offer would not comply")
    expect(page.locator("main")).to_contain_text("The cheapest that complies100 MW at $12.00")
    usable(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV", exact=True).click()
    assert download.value.path().read_text("utf-8-sig").split() == ["month,ptid,mw,price", "2025-07,900001,100,12"]


def reads_the_notice_and_disputes_it(page):
    open_page(page, "Notices")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    page.get_by_role("link", name="Notice issued", exact=True).click()
    expect(page.locator(".arithmetic")).to_have_text("1.5 × ($11.00 − $10.00) × 100 MW × 1,000 = $150,000.00")
    usable(page)
    page.get_by_role("link", name="dispute it").click()
    page.get_by_label("Why you dispute it").fill("We sent the corrected offer before offers closed.")
    page.get_by_role("button", name="Dispute it").click()
    expect(page.locator("#dispute")).to_contain_text("It waits for the monitor.")


def replies_to_the_monitor(page):
    open_page(page, "Your position")
    page.get_by_role("link", name="The monitor has answered your dispute").click()
    expect(page.locator("#dispute")).to_contain_text("The monitor answeredPlease send the receipt.")
    page.get_by_label("What you want to add").fill("Its number is 4711.")
    page.get_by_role("button", name="Add to the dispute").click()
    expect(page.locator("#dispute")).to_contain_text("RIP-A addedIts number is 4711.")
    usable(page)


def test_from_a_warning_to_a_settled_dispute(capwatch, site, page):
    capwatch.ingest([*easy(), rip(), enrolled(), cleared("2025-06"), offer("2025-07", "900001", (100, 0))])
    page.goto("/portal")
    page.get_by_label("Your token").fill(site.participant("RIP-A").token["token"])
    page.get_by_role("button", name="Sign in").click()
    is_warned(page)
    gets_an_offer_that_complies(page)

    capwatch.ingest([cleared("2025-07", prices={"NYCA": 2, "G-J": 2, "NYC": 10, "LI": 6})])
    open_page(page, "Deadlines")
    due_on = capwatch("notices")[0]["imposable_on"]
    expect(page.locator("tr", has_text="$150,000.00 becomes due")).to_contain_text(due_on)
    reads_the_notice_and_disputes_it(page)
    (waiting,) = ok(site.monitor.get("/v1/queue"))["items"]
    assert waiting["state"] == "disputed"
    route = f"/v1/findings/{waiting['finding']}"
    ok(site.monitor.post(f"{route}/comments", json={"text": "Between us: check their clock."}))
    ok(site.monitor.post(f"{route}/dispute/hold", json={"reason": "We are looking into it."}))
    ok(site.monitor.post(f"{route}/dispute/answer", json={"reason": "Please send the receipt."}))
    replies_to_the_monitor(page)

    ok(site.monitor.post(f"{route}/dispute/settle", json={"reason": "The fault was shared.", "amount": "75000"}))
    page.reload()
    expect(page.locator("#dispute")).to_contain_text("It was settled at $75,000.00.")
    expect(page.locator(".facts").first).to_contain_text("Amount$75,000.00")
    expect(page.locator("main")).to_contain_text("Notice revised")
    expect(page.locator("main")).not_to_contain_text("Between us")
    capwatch("tick", "--ahead", capwatch("notices")[-1]["imposable_on"])
    for name in ("SCRs", "Deadlines", "Findings", "Statement"):
        open_page(page, name)
    expect(page.locator(".facts")).to_contain_text("You owe$75,000.00")
