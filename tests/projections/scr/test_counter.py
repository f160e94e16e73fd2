"""The floor, the twelve-month counter, the exemptions and the data deadline of section 23.4.5.7.5.

One MW in NYC clears at $10.99 in the easy market.
"""

import pytest

from capwatch.events.calendar import month_range
from capwatch.projections.status.scr import scr_status
from support.market import amended, cleared, easy, enrolled, event, found, history, offer, rip

YEAR = ("2025-05", "2026-04")


def status(month, *events):
    return scr_status(history(*easy(), *events), "S1", month)


def offered(months, floor=5, price=None, **where):
    """One MW, offered at its floor."""
    return [rip(**where), enrolled(mw=1, floor=floor), offer(months, "900001", (1, price or floor)), cleared(months)]


def brief(answer):
    return answer["state"], answer["months_cleared"]


BENEFITS = [{"amount": "1.25"}, {"amount": "0.505", "paid_to": "rip"}, {"amount": 3, "state_program": True}]


def test_the_floor_adds_third_party_benefits_but_not_state_programs():
    assert status("2025-05", rip(), enrolled(floor=4, benefits=BENEFITS))["floor"] == "5.76"  # 5.755


@pytest.mark.parametrize(("month", "floor"), [("2025-07", "5.76"), ("2025-08", "8.76"), ("2025-10", "5.76")])
def test_state_programs_count_while_the_exclusion_is_amended_away(month, floor):
    amendment = amended("scr_floor.excludes_state_programs", False, "2025-08", to="2025-09")
    assert status(month, rip(), enrolled(floor=4, benefits=BENEFITS), amendment)["floor"] == floor


@pytest.mark.parametrize(
    ("month", "expected"), [("2025-05", ("subject", 0)), ("2026-04", ("subject", 11)), ("2026-05", ("released", 12))]
)
def test_the_twelfth_month_is_still_floored(month, expected):
    assert brief(status(month, *offered(YEAR))) == expected


def test_it_is_pending_until_its_first_offer():
    assert [status(month, *offered("2025-07"))["state"] for month in ("2025-06", "2025-07")] == ["pending", "subject"]


@pytest.mark.parametrize(("floor", "months"), [("10.99", 1), ("11.00", 0)])
def test_a_month_counts_when_the_clearing_price_reaches_the_floor(floor, months):
    assert status("2025-06", *offered("2025-05", floor, price="0.01"))["months_cleared"] == months


def test_a_month_without_an_award_does_not_count():
    assert status("2025-06", *offered("2025-05", floor=5, price=12))["months_cleared"] == 0


@pytest.mark.parametrize(("mw", "months"), [("0", 0), ("0.1", 1)])
def test_a_published_award_overrides_ours(mw, months):
    award = event("award.published", month="2025-05", ptid="900001", mw=mw)
    assert status("2025-06", *offered("2025-05"), award)["months_cleared"] == months


def test_the_count_survives_a_gap_and_a_change_of_rip():
    moved = [rip("900002", "RIP-B"), enrolled(mw=1, floor=5, ptid="900002", from_="2026-01")]
    later = [offer("2026-02", "900002", (1, 5)), cleared("2026-02")]
    answer = status("2026-03", *offered(("2025-05", "2025-06")), *moved, *later)
    assert (answer["months_counted"], answer["party"]) == (["2025-05", "2025-06", "2026-02"], "RIP-B")
    assert answer["earliest_release"] == "2026-12"  # Nine more auctions, March to November.


def test_own_offers_and_public_prices_are_enough_for_a_true_counter():
    prices = [cleared(month, prices={"NYC": price}) for month, price in (("2025-05", 5), ("2025-06", "4.99"))]
    evaluated = history(rip(), enrolled(mw=1, floor=5), offer(("2025-05", "2025-06"), "900001", (1, 5)), *prices)
    assert scr_status(evaluated, "S1", "2025-07")["months_counted"] == ["2025-05"]
    assert evaluated.findings() == []


def test_only_months_after_an_opening_balance_add_to_it():
    opening = event("scr.history_loaded", scr="S1", first_offer="2023-05", months_cleared=10, through="2025-06")
    answers = [brief(status(month, *offered(YEAR), opening)) for month in ("2025-07", "2025-08", "2025-09")]
    assert answers == [("subject", 10), ("subject", 11), ("released", 12)]


@pytest.mark.parametrize(("load_zone", "state"), [("J", "subject"), ("G", "subject"), ("K", "not_mitigated")])
def test_only_mitigated_zones_have_floors(load_zone, state):
    assert status("2025-05", *offered("2025-05", load_zone=load_zone))["state"] == state


def test_months_in_which_the_floor_is_amended_away_neither_bind_nor_count():
    events = [*offered(YEAR), amended("scr_floor.applies", False, "2025-06", to="2025-07")]
    assert brief(status("2025-07", *events)) == ("exempt", 1)
    assert brief(status("2025-09", *events)) == ("subject", 2)


@pytest.mark.parametrize(
    ("load_zone", "first", "last", "state"),
    [
        ("G", "2011-05", "2012-04", "pending"),
        ("G", "2011-05", "2012-05", "exempt"),
        ("G", "2013-04", "2013-04", "exempt"),
        ("G", "2013-05", "2013-10", "pending"),
        ("J", "2012-05", "2013-04", "pending"),
    ],
)
def test_exemption_a_for_g_j(load_zone, first, last, state):
    events = [rip(load_zone=load_zone, from_="2011-05"), enrolled(from_=first, to=last), enrolled(from_="2025-05")]
    assert status("2025-05", *events)["state"] == state


@pytest.mark.parametrize(("since", "state"), [("2026-04", "exempt"), ("2026-05", "pending")])
def test_exemption_a_in_a_new_capacity_zone(since, state):
    zone = [
        event("zone.proposed", zone="West", load_zones=["A", "B"], filing_year=2026),
        event("zone.started", zone="West", from_="2027-05"),
    ]
    events = [rip(load_zone="A"), enrolled(from_=since), *zone]
    assert [status(month, *events)["state"] for month in ("2027-04", "2027-05")] == ["not_mitigated", state]


def projected(*prices):
    return event("price.projected", scr="S1", prices=dict(zip(month_range("2025-05", "2027-04"), prices, strict=False)))


@pytest.mark.parametrize(
    ("prices", "state"),
    [(["5.01"] * 12 + [0], "exempt"), (["5.01"] * 11 + [5], "subject"), (["5.01"] * 11, "subject")],
)
def test_exemption_b_needs_twelve_projected_prices_above_the_floor(prices, state):
    assert status("2025-05", *offered("2025-05"), projected(*prices))["state"] == state


def test_a_short_projection_is_missing_data():
    (finding,) = found(history(*easy(), *offered("2025-05"), projected(*[6] * 11)), "missing_data")
    assert finding.scrs == ("S1",)


def test_exemption_b_is_decided_once():
    raised = enrolled(mw=1, floor=9, from_="2025-11")
    assert status("2025-12", *offered("2025-05"), projected(*[6] * 12), raised)["state"] == "exempt"


@pytest.mark.parametrize(
    ("on", "barred"),
    [("2025-06-15", []), ("2025-06-30", []), ("2025-07-01", ["2025-07"]), ("2025-08-20", ["2025-07", "2025-08"])],
)
def test_late_data_bars_the_months_from_the_deadline_to_its_arrival(on, barred):
    asked = {"scr": "S1", "deadline": "2025-06-15"}
    data = [event("scr.data_requested", **asked), event("scr.data_provided", on=on, **asked)]
    evaluated = history(*easy(), *offered(("2025-05", "2025-09")), *data)
    months = month_range("2025-05", "2025-09")
    assert [month for month in months if scr_status(evaluated, "S1", month)["state"] == "ineligible"] == barred
    assert [finding.month for finding in found(evaluated, "scr_ineligible_offer")] == barred
    assert scr_status(evaluated, "S1", "2025-10")["months_cleared"] == 5 - len(barred)


@pytest.mark.parametrize(
    ("load_zone", "first_offer", "state"),
    [("G", "2013-04", "exempt"), ("G", "2013-05", "subject"), ("J", "2013-04", "subject")],
)
def test_a_first_offer_in_an_opening_balance_shows_an_enrollment_for_exemption_a(load_zone, first_offer, state):
    opening = event("scr.history_loaded", scr="S1", first_offer=first_offer, months_cleared=3, through="2025-04")
    assert status("2025-05", rip(load_zone=load_zone), enrolled(), opening)["state"] == state


def test_no_month_before_its_enrollment_brings_an_scrs_release_nearer():
    assert status("2025-05", rip(), enrolled(from_="2026-01"))["earliest_release"] == "2027-01"


def _projected_from_november(price):
    return event("price.projected", scr="S1", prices=dict.fromkeys(month_range("2025-11", "2026-10"), price))


def test_exemption_b_is_decided_once_and_follows_a_correction_to_the_floor_ahead(capwatch):
    def states():
        return [capwatch("status", "scr", "S1", "--month", month)["state"] for month in ("2025-07", "2026-01")]

    capwatch.ingest([*easy(), rip(), enrolled(floor=5), _projected_from_november(10)])
    assert states() == ["exempt", "exempt"]
    capwatch.ingest([enrolled(floor=15, from_="2025-12")])
    assert states() == ["exempt", "exempt"]
    capwatch.ingest([enrolled(floor=15, from_="2025-11")])
    assert states() == ["pending", "pending"]
    assert capwatch("verify")["ok"]


@pytest.mark.parametrize(
    ("parameter", "events", "key", "values"),
    [
        ("counts_offer_price", [offer("2025-07", "900001", (100, 0)), cleared("2025-07")], "months_cleared", [1, 0]),
        (
            "projection_average",
            [
                event(
                    "price.projected",
                    scr="S1",
                    prices=dict.fromkeys(month_range("2025-05", "2026-04"), 6) | {"2025-05": 4},
                )
            ],
            "state",
            ["pending", "exempt"],
        ),
        (
            "ineligible_for_good",
            [
                event("scr.data_requested", scr="S1", deadline="2025-05-10"),
                event("scr.data_provided", scr="S1", deadline="2025-05-10", on="2025-06-10"),
            ],
            "state",
            ["pending", "ineligible"],
        ),
    ],
)
def test_both_sides_of_a_reading(parameter, events, key, values):
    sides = [
        history(*easy(), rip(), enrolled(floor=5), *events, amended(f"scr_floor.{parameter}", on))
        for on in (False, True)
    ]
    assert [scr_status(side, "S1", "2025-08")[key] for side in sides] == values
