"""Sales to a Host Load (23.4.5.4.1(b), 23.4.5.4.3(b))."""

from datetime import date

import pytest

from capwatch.projections.engine.deadlines import deadlines
from capwatch.projections.status.resource import resource_status
from capwatch.tariff.host_load import last_day_to_ask
from capwatch.tariff.parameters import Rules
from support.control import JULY, D, market, plant, verdicts
from support.market import amended, cleared, event, history, offer


def hosting(kind="btm_ng", sold=100, **changes):
    """Fifteen business days before June 26, 2025 is June 4, as June 19 is a holiday."""
    terms = {"mw": 100, "requested_on": "2025-06-04", "auction_opens_on": "2025-06-26", "approved": True} | changes
    return [
        *market(),
        *plant(900),
        *plant(100, "200002", kind=kind),
        offer(JULY, "200001", (900, 0)),
        event("host_load.determined", month=JULY, ptid="200002", **terms),
        event("host_load.sold", month=JULY, ptid="200002", mw=sold),
        cleared(JULY),
    ]


@pytest.mark.parametrize(
    ("opens", "last_day"),
    [
        (date(2025, 4, 29), date(2025, 4, 8)),
        (date(2025, 6, 26), date(2025, 6, 4)),
        (date(2019, 6, 26), date(2019, 6, 5)),  # Juneteenth became a holiday in 2021.
        (date(2025, 11, 28), date(2025, 11, 5)),  # Veterans Day and Thanksgiving.
        (date(2022, 1, 7), date(2021, 12, 15)),  # Christmas and New Year's Day were observed on the Fridays before.
    ],
)
def test_business_days_leave_out_weekends_and_federal_holidays(opens, last_day):
    assert last_day_to_ask(opens, Rules({})) == last_day


@pytest.mark.parametrize(
    ("changes", "amount"),
    [
        ({}, None),
        ({"requested_on": "2025-06-05"}, 1_500_000),
        ({"approved": False}, 1_500_000),
        ({"kind": "generator"}, 1_500_000),
        ({"sold": 60}, 600_000),
        ({"mw": 80}, 300_000),
    ],
)
def test_only_mw_that_were_asked_for_in_time_approved_and_sold_are_excused(changes, amount):
    expected = [("penalty", D(amount) / 1_500_000, amount)] if amount else []
    assert verdicts("must_offer", *hosting(**changes)) == expected


def test_the_number_of_days_can_be_amended():
    assert verdicts("must_offer", *hosting(requested_on="2025-06-05"), amended("host_load.business_days", 14)) == []


def test_status_and_calendar_show_a_late_request_and_the_mmus_review():
    consulted = event("mmu.consulted", matter="host_load", ptid="200002", month=JULY, on="2025-06-10")
    evaluated = history(*hosting(requested_on="2025-06-05"), consulted)
    status = resource_status(evaluated, "200002", JULY)
    assert (status["must_offer_mw"], "last day, 2025-06-04" in status["host_load"]["reason"]) == ("100", True)
    listed = [one for one in deadlines(evaluated) if one.clause == "23.4.5.4.3(b)"]
    assert [(one.party, one.status(date(2026, 6, 1))) for one in listed] == [("GEN-A", "done_late"), (None, "done")]
