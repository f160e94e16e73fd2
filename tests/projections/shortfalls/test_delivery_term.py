"""5.14.2.2: when a failure to deliver begins and ends. 100 MW at $2 cost $300,000 a month, or $10,000 a day in June."""

import pytest

from capwatch.events import InvalidEvent
from capwatch.services.queries.findings import findings
from support.market import certified, cleared, event, history, resource
from support.money import JULY, charges, gaps, market, retracted

JUNE, STRIP = "2025-06", "capability_period_auction"


def imported(via, *months):
    sales = [certified(month, "200001", 100, via) for month in months]
    supplier = resource("200001", "IMPORTER", "external", None)
    return [*market("2025-05", "2025-10"), supplier, *sales, cleared(("2025-05", "2025-10"))]


def at(day):
    return f"2025-{day}T00:00:00-04:00"


def failed(start, end=None, mw=100, **more):
    return event("delivery.failed", ptid="200001", start=at(start), mw=mw, **{"end": at(end)} if end else {}, **more)


def shown(day, **more):
    return event("delivery.demonstrated", ptid="200001", at=at(day), **more)


def by_month(*events):
    return {month[5:]: amount for month, _, amount in charges(history(*events), "external_shortfall")}


@pytest.mark.parametrize(
    ("events", "amount"),
    [
        ([failed("06-10", "06-13")], 30_000),
        ([failed("06-10", "06-13"), shown("06-05")], 80_000),
        ([failed("06-10", "06-13"), shown("06-02"), shown("06-08", partial=True), shown("06-20")], 50_000),
        ([failed("06-10", "06-11"), failed("06-11", "06-13"), shown("06-05")], 80_000),
        # A small failure in between takes nothing off a larger one's look-back.
        ([failed("06-10", "06-13"), failed("06-07", "06-08", 10), shown("06-05")], 80_000),
        # Two half failures at different times reach back to the same hours, and do not add up there.
        ([failed("06-10", "06-13", 50), failed("06-20", "06-21", 50), shown("06-05")], 80_000),
        ([failed("06-10", "06-13"), failed("06-20", "06-21")], 40_000),
        # Not before the month for which the UCAP was sold.
        ([failed("06-10", "06-13"), shown("05-05")], 120_000),
        ([failed("06-10")], 210_000),
        ([failed("06-10"), shown("06-12", partial=True), shown("06-15")], 50_000),
    ],
)
def test_it_runs_from_the_last_delivery_to_the_next(events, amount):
    assert by_month(*imported("monthly_auction", "2025-05", JUNE, JULY), *events) == {"06": amount}


@pytest.mark.parametrize(
    ("sales", "terms", "expected"),
    [
        (imported("bilateral", JUNE, JULY, "2025-09"), {}, {"06": 210_000, "07": 300_000}),
        (imported("bilateral", JUNE, JULY), {"term_to": JUNE}, {"06": 210_000}),
        (imported("monthly_auction", JUNE, JULY), {"term_to": JULY}, {"06": 210_000, "07": 300_000}),
    ],
)
def test_with_no_end_it_lasts_out_the_certified_term(sales, terms, expected):
    assert by_month(*sales, failed("06-10", **terms)) == expected


def test_the_look_back_reaches_earlier_months_of_the_term():
    lapse = [shown("06-21"), failed("07-20", "08-01")]
    assert by_month(*imported(STRIP, JUNE, JULY), *lapse) == {"06": 100_000, "07": 300_000}
    bilateral = imported("bilateral", JUNE, JULY)
    assert by_month(*bilateral, *lapse) == {"07": 300_000}
    assert "term_from" in gaps(history(*bilateral, *lapse))
    stated = [*bilateral, shown("06-21"), failed("07-20", "08-01", term_from=JUNE)]
    assert (by_month(*stated), gaps(history(*stated))) == ({"06": 100_000, "07": 300_000}, "")


def test_a_later_failure_reopens_the_months_that_it_reaches(desk):
    def months():
        assert desk.verified()
        return [one["month"] for one in desk.ask(findings)]

    desk.add(*imported(STRIP, JUNE, JULY, "2025-08"), shown("06-21"))
    desk.add(failed("08-02", "08-03"))
    assert months() == [JUNE, JULY, "2025-08"]
    desk.add(shown("07-05", id="july"))
    assert months() == [JULY, "2025-08"]
    desk.add(retracted("july"))
    assert months() == [JUNE, JULY, "2025-08"]


@pytest.mark.parametrize("terms", [{"term_from": JULY}, {"term_to": "2025-05"}, {"term_to": "2025-11"}])
def test_a_term_must_hold_the_failure_and_lie_in_its_capability_period(terms):
    with pytest.raises(InvalidEvent, match="term_from"):
        history(failed("06-10", **terms))
