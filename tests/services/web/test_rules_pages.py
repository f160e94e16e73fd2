"""The console's side of checking a figure: prices, other readings, and FERC's later orders."""

import pytest

from capwatch.services.web.pages import finding as finding_page
from support.market import below_floor
from support.web import serving


@pytest.fixture
def console(capwatch):
    july = {"each": ("2025-07", "2025-07")}
    capwatch.ingest([one | july if "each" in one else one for one in below_floor()])
    with serving(capwatch.db) as site:
        client = site.console()
        client.finding = f"/findings/{capwatch('findings')[0]['id']}"
        yield client


def cautioned(console):
    return ['id="caution"' in console.get(path).text for path in ("/", "/close?month=2025-07", console.finding)]


def test_a_findings_page_shows_its_prices_and_other_readings(console, monkeypatch):
    page = console.get(console.finding).text
    assert "10,700 MW cleared in NYC, and the curve set the price" in page
    assert ("scr_floor.applies = false" in page, "-$150,000.00" in page) == (True, True)
    monkeypatch.setattr(finding_page, "_LONG_LOG", 1)
    assert "scr_floor.applies = false" not in console.get(console.finding).text
    assert "scr_floor.applies = false" in console.get(f"{console.finding}?show=readings").text


def test_the_caution_stays_until_the_orders_are_declined_with_a_reason(console):
    assert console.post("/rules/later-orders/decline", data={"csrf": console.csrf, "reason": ""}).status_code == 422
    assert cautioned(console) == [True] * 3
    console.post("/rules/later-orders/decline", data={"csrf": console.csrf, "reason": "On counsel's advice."})
    assert cautioned(console) == [False] * 3


def test_loading_the_orders_shows_its_effect_first(console, capwatch):
    assert "-$150,000.00" in console.get("/rules?show=orders").text
    assert "$150,000.00" in console.get("/rules?show=impact").text
    assert console.post("/rules/later-orders/load").status_code == 403
    assert len(capwatch("findings")) == 1
    console.post("/rules/later-orders/load", data={"csrf": console.csrf})
    assert [one["action"] for one in capwatch("notices")] == ["issued", "withdrawn"]
