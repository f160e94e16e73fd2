"""Lists that SQL pages give the same rows and totals as the whole list does."""

import re
from decimal import Decimal

import pytest

from capwatch.services.queries.ledger import ledger
from capwatch.services.queries.ledger_pages import LedgerPages
from support.market import event, rip, stamped
from support.money import Desk, floor_breach, paid, retracted
from support.web import ok, serving


def every_page(client, path, **query):
    pages = [ok(client.get(path, params=query))]
    while pages[-1]["next"]:
        pages.append(ok(client.get(path, params=query | {"cursor": pages[-1]["next"]})))
    return pages


@pytest.fixture
def desk(store):
    """$150,000 is imposed and paid in three parts. One is retracted, and $0.10 of another is refunded."""
    desk = Desk(store)
    desk.add(*floor_breach())
    desk.tick(40)
    finding = desk.finding("scr_below_floor")
    for n, amount in enumerate(("50000.10", "70000.20", "29999.70")):
        desk.add(paid(finding, amount, reference=f"wire-{n}", id=f"paid-{n}"))
    desk.add(retracted("paid-1"), paid(finding, "0.10", reference="wire-0", type_="penalty.refunded"))
    return desk


def test_the_ledgers_pages_join_up_to_the_whole(desk, db):
    with serving(db) as site:
        for query in ({}, {"party": "RIP-A"}, {"party": "GEN-B", "month": "2025-07"}, {"month": "2025-06"}):
            whole = desk.ask(ledger, **query).to_data()
            lines = whole.pop("lines")
            for limit in (1, 3, 500):
                pages = every_page(site.monitor, "/v1/ledger", limit=limit, **query)
                assert [line for page in pages for line in page["items"]] == lines
                assert all(len(page["items"]) == limit for page in pages[:-1])
                assert all(page.items() >= whole.items() for page in pages)
        owed = ok(site.monitor.get("/v1/ledger", params={"party": "RIP-A"}))["balance"]
    assert Decimal(owed) == 150_000 - Decimal("50000.10") - Decimal("29999.70") + Decimal("0.10")


def test_a_later_page_of_entries_carries_the_balances_on(desk):
    def by_twos(view):
        pages = LedgerPages(view, None, None, None)
        return [line for skip in range(0, pages.count(), 2) for _, line in pages.page(2, skip=skip)]

    lines = desk.ask(ledger).lines
    assert {"payment.reversed", "distribution.reversed"} <= {line.type for line in lines}
    assert desk.ask(by_twos) == lines


def test_dead_letters_are_paged_without_those_that_were_replayed(db):
    with serving(db) as site:
        ok(site.monitor.post("/v1/events?skip_bad=true", json=[event(f"bad.{n:02}") for n in range(55)]))
        ids = [one["id"] for one in ok(site.monitor.get("/v1/dead-letters"))["items"]]
        ok(site.monitor.post(f"/v1/dead-letters/{ids[1]}/replay", json=stamped([rip()])[0]))
        for replayed, expected in ((False, [ids[0], *ids[2:]]), (True, ids)):
            pages = every_page(site.monitor, "/v1/dead-letters", limit=27, replayed=replayed)
            assert [one["id"] for page in pages for one in page["items"]] == expected
        last = site.console().get("/dead-letters?page=2").text
    assert re.findall(r'class="badge (\w+)"', last) == ["open", "open", "open", "replayed", "open"]
    assert list(dict.fromkeys(re.findall(r"bad\.(\d\d)", last))) == ["04", "03", "02", "01", "00"]
    assert "51–55 of 55" in last
