"""Retracting a tick reverses what only that tick made due. The wall clock stands on August 1, 2025."""

from datetime import UTC, datetime

from capwatch.services.queries.booked import booked
from capwatch.services.record.evaluator import evaluate
from support.market import event
from support.money import Desk, found_short, paid, rate, retracted, short_nyc, verified

KIND, FEE = "retrospective_shortfall", "supplemental_supply_fee"
SLIP = event("clock.advanced", date="2062-01-01", id="slip")


def billed(desk, month):
    return {one.account: one.balance for one in desk.ask(booked, month=month).accounts if one.balance}


def test_what_it_imposed_is_reversed_and_falls_due_again_on_its_own_day(store):
    desk = Desk(store)
    desk.add(*found_short())
    desk.add(SLIP)
    assert desk.balances()["GEN-A"] == 150_000
    desk.add(retracted("slip"))
    assert (desk.balances(), desk.penalty().state, billed(desk, "2062-01")) == ({}, "notified", {})
    assert (desk.tick(29), len(desk.notices())) == ([], 1)
    desk.tick(30)
    assert billed(desk, "2025-08")["party:GEN-A"] == 150_000
    assert desk.verified()


def test_what_an_earlier_tick_made_due_stays(desk):
    desk.add(*found_short())
    desk.tick(30)
    desk.add(SLIP)
    desk.add(retracted("slip"))
    assert desk.entries() == [("penalty.imposed", 150_000)]


def test_the_amount_that_it_replaced_stands_again_and_is_billed_once(desk):
    desk.add(*found_short())
    desk.add(paid(desk.finding(KIND), 300_000))
    desk.tick(40)
    desk.add(verified(80))
    before, september = desk.balances(), desk.ask(booked, month="2025-09")
    desk.add(SLIP)
    desk.add(retracted("slip"))
    assert (desk.balances(), desk.ask(booked, month="2025-09"), billed(desk, "2062-01")) == (before, september, {})
    desk.add(verified(80))
    assert desk.balances() == before
    desk.tick(70)
    assert (desk.penalty().imposed, billed(desk, "2025-10")["party:GEN-A"]) == (300_000, 150_000)


def test_a_notice_that_it_dated_is_sent_again_with_todays_date(desk):
    desk.add(SLIP, *found_short())
    desk.add(retracted("slip"))
    assert [(one["dated"], one["imposable_on"]) for one in desk.notices()] == [
        ("2062-01-01", "2062-01-31"),
        ("2025-08-01", "2025-08-31"),
    ]
    desk.tick(30)
    assert desk.penalty().state == "imposed"


def test_a_payment_booked_under_it_moves_to_today_and_earns_no_interest_for_those_years(desk):
    # $1,000 for 9 days at 36.5%.
    desk.add(*short_nyc(), rate("36.5"))
    desk.tick("2025-09-10")
    desk.add(SLIP, paid(desk.finding(FEE, "A"), 1_000))
    desk.add(retracted("slip"))
    september = billed(desk, "2025-09")
    assert (september["iso:cash"], september["iso:interest"], billed(desk, "2062-01")) == (1_000, 9, {})
    assert evaluate(desk.store).decisions == []


def test_it_is_the_same_for_the_tick_of_a_day_that_has_begun(desk):
    desk.add(*found_short())
    desk.add(paid(desk.finding(KIND), 150_000, "2025-10-01"))
    desk.tick(30)
    desk.add(verified(80))
    before = desk.balances()
    desk.store.now = lambda: datetime(2025, 10, 1, 16, tzinfo=UTC)
    desk.add(event("clock.advanced", date="2025-10-01", id="today"))
    assert (desk.penalty().imposed, desk.penalty().distributed) == (300_000, 150_000)
    desk.store.now = lambda: datetime(2025, 10, 2, 16, tzinfo=UTC)
    desk.add(retracted("today", id="oops"))
    assert desk.balances() == before
    desk.add(retracted("oops"))
    assert desk.penalty().imposed == 300_000
