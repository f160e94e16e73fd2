from datetime import date, timedelta

from support.market import certified, cleared, event, offer, resource
from support.money import JULY, floor_breach, found_short, generator, market, paid, short_nyc


def only(capwatch, *filters):
    (finding,) = capwatch("findings", *filters)
    return finding["id"]


def run_out(capwatch):
    return capwatch("tick", capwatch("penalties")[0]["imposable_on"], "--ahead")


def test_a_tick_is_added_once_and_never_ahead_by_accident(capwatch):
    first = capwatch("tick", "2025-07-01")
    assert (first["new"], capwatch("tick", "2025-07-01")["new"]) == (True, False)
    assert [one["id"] for one in capwatch("log")] == ["clock-2025-07-01"]
    refused = capwatch.run("tick", date.fromisoformat(capwatch("tick")["date"]) + timedelta(2))
    assert (refused.code, "has not begun" in refused.err) == (1, True)


def test_a_partys_statement_and_a_months(capwatch):
    capwatch.ingest(floor_breach())
    assert run_out(capwatch)["decided"] == {"penalty.imposed": 1}
    imposed_at = capwatch("ledger")["position"]
    capwatch.ingest([paid(only(capwatch), 100_000)])
    payer = capwatch("ledger", "--party", "RIP-A")
    assert [(line["type"], line["balance"]) for line in payer["lines"]] == [
        ("penalty.imposed", "150000.00"),
        ("payment.booked", "50000.00"),
    ]
    month = capwatch("ledger", "--month", JULY)
    assert (month["debit"], month["credit"]) == ("350000.00", "350000.00")
    assert "75,000.00" in capwatch.run("ledger", "--party", "GEN-A").out
    assert capwatch.run("ledger", "--month", "2025-08").out == "No entries.\n"
    assert len(capwatch.run("ledger", "--csv").out.splitlines()) == 1 + 8
    assert capwatch("penalties", "--at-position", imposed_at)[0]["paid"] == "0.00"
    assert "100,000.00" in capwatch.run("penalties", "--state", "imposed").out


def test_hold_release_and_waive(capwatch):
    capwatch.ingest(found_short())
    finding = only(capwatch)
    assert capwatch.run("release", finding, "--reason", "not held").code == 1
    assert capwatch("hold", finding, "--reason", "disputed", "--by", "ana")["by"] == "ana"
    assert run_out(capwatch)["decided"] == {}
    capwatch("release", finding, "--reason", "resolved")
    assert capwatch("penalties")[0]["state"] == "imposed"
    capwatch("waive", finding, "--reason", "ordered")
    assert (capwatch("penalties")[0]["state"], capwatch("ledger", "--party", "GEN-A")["balance"]) == ("waived", "0.00")


def test_an_inherited_hold_can_be_released(capwatch):
    capwatch.ingest(found_short())
    capwatch("hold", only(capwatch), "--reason", "disputed")
    capwatch.ingest([resource("200001", "GEN-B")])
    capwatch("release", only(capwatch, "--party", "GEN-B"), "--reason", "resolved")
    assert capwatch("penalties")[0]["state"] == "notified"


def test_settle(capwatch):
    capwatch.ingest([*floor_breach(), cleared(JULY, prices={"NYC": 5})])
    offence, mismatch = (only(capwatch, "--kind", kind) for kind in ("scr_below_floor", "price_mismatch"))
    for finding, amount, cause in (
        (offence, "lots", "expected a number"),
        (mismatch, 5, "settle it at 0"),
        ("F-1", 5, "no finding"),
    ):
        refused = capwatch.run("settle", finding, "--amount", amount, "--reason", "agreed")
        assert (refused.code, cause in refused.err) == (1, True)
    capwatch("settle", offence, "--amount", "1234.5", "--reason", "agreed")
    capwatch("settle", mismatch, "--amount", 0, "--reason", "a misprint")
    assert [(one["outcome"], one["amount"]) for one in capwatch("findings")] == [
        ("exempt", "0.00"),
        ("penalty", "1234.50"),
    ]


def test_the_settlement_of_an_auction(capwatch):
    capwatch.ingest([*short_nyc(), *generator(), offer(JULY, "200001", (50, 0))])
    (row,) = capwatch("settlement", JULY, "--party", "B")["lses"]
    assert (row["obligation_mw"], row["short_mw"], row["amount"]) == ("3965", "35", "647500.00")
    assert "925,000.00" in capwatch.run("settlement", JULY).out
    assert capwatch.run("settlement", "2025-08").code == 1


def test_suspensions(capwatch):
    suspended = event("supplier.suspended", month=JULY, party="GEN-A", on="2025-06-27")
    capwatch.ingest([*market(), *generator(), certified(JULY, "200001", 120), cleared(JULY), suspended])
    assert [one["state"] for one in capwatch("status", "suspensions")] == ["suspended"]
