"""The console in headless Chromium."""

from datetime import UTC, datetime
from urllib.parse import quote, urlsplit

import pytest
from playwright.sync_api import expect

from capwatch.events.calendar import NEW_YORK
from support.market import below_floor, cleared, easy, enrolled, event, offer, resource, rip, stamped
from support.web import ok

pytestmark = pytest.mark.browser
HOSTILE = "<script>alert(1)</script>\"'><img src=x onerror=alert(2)>"


def act(page, name, reason):
    """Opens an act's own form, if it is folded, and sends it."""
    box = page.get_by_label(f"Reason to {name.lower()}")
    if not box.is_visible():
        page.locator("summary", has_text=name).click()
    box.fill(reason)
    page.get_by_role("button", name=name).click()


def test_signing_in_with_a_token_leads_to_the_page_that_was_asked_for(site, page):
    page.get_by_role("button", name="Sign out").click()
    page.goto("/scrs?month=2025-07")
    page.get_by_label("token").fill(site.monitor.token["token"])
    page.get_by_role("button", name="Sign in").click()
    expect(page).to_have_url("/scrs?month=2025-07")


def test_from_the_overview_to_a_finding_which_is_held_released_waived_and_reinstated(capwatch, page):
    capwatch.ingest(below_floor())
    page.reload()
    expect(page.locator(".tile").first).to_contain_text("$150,000.00")
    page.get_by_role("link", name="SCR offer below its Offer Floor").click()
    expect(page.locator(".facts").first).to_contain_text("23.4.5.7.5")
    expect(page.locator(".steps li").last).to_contain_text("1.5 × $1.00/kW-month × 100 MW")
    offered, without = (page.locator(f".crossing.{name}") for name in ("actual", "without"))
    expect(offered).to_have_text("$10.00")
    expect(without).to_have_text("$11.00")
    low, high = offered.locator("circle").bounding_box(), without.locator("circle").bounding_box()
    assert (high["y"] < low["y"], high["x"] < low["x"]) == (True, True)
    for name, state in (("Hold", "held"), ("Release", "notified")):
        act(page, name, f"Reason to {name}.")
        expect(page.locator("#outcome")).to_contain_text(state)
    page.get_by_role("link", name="Waive…").click()
    expect(page.locator("main")).to_contain_text("will owe nothing on it, in place of $150,000.00")
    act(page, "Waive", "An ISO error.")
    expect(page.locator(".history")).to_contain_text("Penalty waived by desk")
    page.get_by_role("link", name="Overview").click()
    expect(page.locator(".tile .big").first).to_have_text("$0.00")
    page.go_back()
    act(page, "Undo the waiver", "It was not.")
    expect(page.locator("#outcome")).to_contain_text("notified")


def test_a_review_is_settled_and_a_bad_amount_loses_nothing_that_was_typed(capwatch, page):
    capwatch.ingest([*below_floor(), cleared("2025-07", prices={"NYC": 3})])
    page.reload()
    page.locator("#attention").get_by_role("link", name="SCR offer below").click()
    # The form is folded, since mending the price would be the better course.
    page.locator("summary", has_text="Settle").click()
    page.get_by_label("Amount to settle at").fill("lots")
    act(page, "Settle", "Agreed with the ISO.")
    expect(page.get_by_role("alert")).to_contain_text("amount: expected a number")
    expect(page.get_by_label("Reason to settle")).to_have_value("Agreed with the ISO.")
    page.get_by_label("Amount to settle at").fill("1234.50")
    page.get_by_role("button", name="Settle").click()
    expect(page.locator("#amount")).to_have_text("$1,234.50")


def test_the_month_and_known_at_pickers_follow_from_page_to_page(site, page):
    months = ("2025-05", "2025-09")
    events = stamped(
        [*easy(), rip(), enrolled(floor=5), offer(months, "900001", (100, 5)), cleared(months), enrolled()]
    )
    for day, batch in ((1, events[:-1]), (20, events[-1:])):
        site.store.now = lambda day=day: datetime(2026, 1, day, tzinfo=UTC)
        ok(site.monitor.post("/v1/events", json=batch))
    page.goto("/scrs")
    expect(page.locator(".counter .counted")).to_have_count(0)
    page.get_by_label("Known at").fill(f"{datetime(2026, 1, 10, tzinfo=NEW_YORK):%Y-%m-%dT%H:%M}")
    page.get_by_role("button", name="Go").click()
    expect(page.locator(".counter .counted")).to_have_count(5)
    page.locator("select[name=month]").select_option("2025-08")
    expect(page.locator(".counter .counted")).to_have_count(3)
    page.get_by_role("link", name="S1").click()
    expect(page.locator(".facts")).to_contain_text("3 of 12")
    page.get_by_role("link", name="Return to now").click()
    expect(page.locator(".facts")).to_contain_text("0 of 12")


def test_a_window_and_a_groups_mw_are_drawn_to_scale(capwatch, page):
    terms = {"initial_dmnc_mw": 100, "surplus_mw": 0, "annual_growth_mw": 100, "floors": {"summer": 8, "winter": 3}}
    entrant = [resource("200001", "NEW"), event("entrant.reviewed", ptid="200001", starting_month="2025-05", **terms)]
    capwatch.ingest([*easy(), *entrant, offer("2025-05", "200001", (250, 8))])
    page.goto("/windows?month=2025-05")
    expect(page.locator("tbody")).to_contain_text("May 2025 – Apr 2028")
    years = [line.bounding_box()["x"] for line in page.locator("tbody line.grid").all()]
    assert page.locator("rect.window").bounding_box()["width"] == pytest.approx(years[3] - years[0], abs=2)
    page.goto("/groups?month=2025-05&q=new")
    bar, threshold = (page.locator(f".gauge {part}").first.bounding_box() for part in (".part", "line"))
    assert 2 * bar["width"] == pytest.approx(threshold["x"] - bar["x"], abs=3)


def test_a_notice_prints_as_a_letter_alone(capwatch, page):
    capwatch.ingest(below_floor())
    page.goto("/notices")
    page.get_by_role("link", name="SCR offer below its Offer Floor").click()
    expect(page.get_by_role("button", name="Print")).to_be_visible()
    page.emulate_media(media="print")
    printed = page.locator("body").inner_text()
    assert (printed.strip().startswith("NOTICE"), "$150,000.00" in printed, "Sign out" in printed) == (
        True,
        True,
        False,
    )


def test_an_upload_is_whole_or_nothing_and_a_skipped_row_is_a_dead_letter(capwatch, page, tmp_path):
    table = tmp_path / "scrs.csv"
    table.write_text("scr,ptid,from,ucap_mw,minimum_payment\nS1,900001,2025-05,10,12\nS2,900001,2025-05,ten,12\n")
    page.goto("/upload")
    for skip, accepted in ((False, "0"), (True, "1")):
        page.locator("input[type=file]").set_input_files(table)
        page.get_by_label("Skip bad rows").set_checked(skip)
        page.get_by_role("button", name="Upload").click()
        expect(page.locator("#accepted")).to_have_text(accepted)
        expect(page.locator("#tally")).to_contain_text("row 3")
        expect(page.get_by_role("button", name="Apply")).to_have_count(int(skip))
    expect(page.get_by_label("Skip bad rows")).to_be_checked()
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#tally")).to_contain_text("Loaded")
    assert ":desk " in capwatch("log", "--type", "scr.enrolled")[0]["source"]
    page.get_by_role("link", name="Dead letters").click()
    page.locator("tbody a").click()
    expect(page.locator("pre")).to_contain_text("ten")


def test_the_log_grows_as_events_arrive(capwatch, page):
    page.goto("/log")
    expect(page.locator("#live")).to_have_text("live")
    capwatch.ingest([rip(party=HOSTILE)])
    expect(page.locator("tbody tr").first).to_contain_text(HOSTILE)
    expect(page.locator("main img, main script")).to_have_count(0)


def test_a_party_named_script_stays_text_on_every_page_and_no_link_is_broken(site, capwatch, page):
    sale = {"ptid": HOSTILE, "from_": "2025-07", "to": "2025-08", "ucap_mw": 0, "buyout_mw": 0, "net_revenue": 1}
    named = [
        rip(HOSTILE, HOSTILE, name=HOSTILE),
        enrolled(HOSTILE, ptid=HOSTILE, benefits=[{"name": HOSTILE, "amount": 1}]),
        offer("2025-07", HOSTILE, (100, 0), id=HOSTILE),
        event("external_sale.reported", sale=HOSTILE, **sale),
        event("scr.data_requested", scr=HOSTILE, deadline="2027-01-15"),
    ]
    capwatch.ingest([*easy(), *named, cleared("2025-07"), event(HOSTILE)], "--skip-bad")
    capwatch("tick", "2099-01-01", "--ahead")
    ok(site.monitor.post(f"/v1/findings/{capwatch('findings')[0]['id']}/hold", json={"reason": HOSTILE}))
    waiting, visited, showing = ["/auction?month=2025-07", "/calendar?month=2027-01", "/"], set(), set()
    facts = {f"/facts/{quote(one['id'], safe='')}" for one in capwatch("log") if HOSTILE in one.values()}
    while waiting:
        if (path := urlsplit(link := waiting.pop(0)).path) in visited or path.endswith("/evidence") or not path:
            continue
        # Of the pages of facts, one for each that bears the name is enough.
        if path.startswith("/facts/") and path not in facts:
            continue
        visited.add(path)
        assert page.goto(link).status == 200, link
        assert page.locator("main img, body script").count() == 0, link
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), link
        if "<script>alert(1)</script>" in page.locator("body").inner_text():
            showing.add(path)
        links = page.locator("a:not([download])").evaluate_all("all => all.map(one => one.getAttribute('href'))")
        waiting += [one for one in links if "format=" not in one]
    assert (len(visited) >= 17, visited - showing) == (
        True,
        {"/upload", "/deliveries", "/contacts", "/what-if", "/rules", "/groups/REST-G", "/groups/REST-J"},
    )
