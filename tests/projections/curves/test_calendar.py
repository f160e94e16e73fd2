from datetime import date

import pytest

from capwatch.tariff.curve_reset import review
from support.market import enrolled, event, found, history, rip


def completed(step, year, on):
    return event("curve_review.step_completed", step=step, capability_year=year, on=on)


def scheduled(step, year, due):
    return event("curve_review.step_scheduled", step=step, capability_year=year, due=due)


def by_clause(rows):
    return {row["clause"]: (row["due"], row["status"]) for row in rows}


@pytest.mark.parametrize(
    ("year", "first", "last"),
    [(2010, 2008, 2010), (2011, 2011, 2013), (2016, 2014, 2016), (2017, 2017, 2020), (2028, 2025, 2028)],
)
def test_reviews_are_three_yearly_and_then_four_yearly(year, first, last):
    assert review.years_covered(year) == range(first, last + 1)


@pytest.mark.parametrize(("year", "section"), [(2014, "5.14.1.2"), (2029, "5.14.1.2.2.4")])
def test_a_review_runs_from_may_30_to_november_30_of_the_next_year(year, section):
    schedule, *_, filing = duties = review.duties(year)
    assert (schedule.clause, schedule.latest) == (section, date(year - 2, 5, 30))
    assert (filing.clause, filing.latest) == (f"{section}.11", date(year - 1, 11, 30))
    assert len(duties) == 12


def test_only_the_later_text_has_annual_postings():
    assert review.duties(2016) == []
    assert [(duty.step, duty.latest) for duty in review.duties(2018)] == [("annual_posting", date(2017, 11, 30))]


def test_an_empty_log_shows_the_postings_ahead_and_the_next_review(capwatch):
    rows = capwatch("calendar", "--today", "2026-11-30")
    assert sorted({row["due"] for row in rows}) == ["2026-11-30", "2027-05-30", "2027-11-30", "2028-11-30"]
    assert {row["status"] for row in rows} == {"due"}
    assert capwatch("calendar", "--today", "2026-12-01")[0]["status"] == "overdue"


def test_steps_are_done_late_due_or_overdue(capwatch):
    capwatch.ingest(
        [
            completed("schedule", 2029, "2027-05-30"),
            scheduled("request_for_proposals", 2029, "2027-07-01"),
            completed("request_for_proposals", 2029, "2027-07-02"),
            scheduled("consultant_selection", 2029, "2027-09-01"),
            completed("consultant_selection", 2029, "2027-10-15"),
            scheduled("filing", 2029, "2028-12-15"),
        ]
    )
    steps = by_clause(capwatch("calendar", "--year", 2029, "--today", "2027-10-01"))
    assert steps["5.14.1.2.2.4"] == ("2027-05-30", "done")
    assert steps["5.14.1.2.2.4.1"] == ("2027-07-01", "done_late")
    assert steps["5.14.1.2.2.4.2"] == ("2027-09-01", "overdue")
    assert steps["5.14.1.2.2.4.3"] == steps["5.14.1.2.2.4.11"] == ("2028-11-30", "due")


def test_a_review_that_the_log_follows_stays_on_the_calendar_and_is_listed_once(capwatch):
    capwatch.ingest([completed("schedule", 2014, "2012-05-01"), completed("schedule", 2029, "2026-05-01")])
    subjects = [row["subject"] for row in capwatch("calendar", "--today", "2026-06-01")]
    assert subjects.count("review for 2014/15 to 2016/17") == subjects.count("review for 2029/30 to 2032/33") == 12


def test_the_annual_posting_is_done_once_every_zone_has_its_curve(capwatch):
    def post(zone, time):
        prices = {"reference_price": 7, "max_price": 25, "zero_crossing_pct": 115, "ucap_requirement_mw": 1000}
        return event("demand_curve.posted", zone=zone, from_="2026-05", time=time, **prices)

    def posting():
        (row,) = capwatch("calendar", "--year", 2026, "--today", "2026-01-01")
        return row["status"], row["done_on"]

    capwatch.ingest([post(zone, "2025-11-20T12:00:00Z") for zone in ("NYCA", "G-J", "NYC")])
    assert posting() == ("overdue", None)
    capwatch.ingest([post("LI", "2025-12-01T04:59:00Z")])  # Still November 30 in New York.
    assert posting() == ("done", "2025-11-30")
    capwatch.ingest([completed("annual_posting", 2026, "2025-11-14")])
    assert posting() == ("done", "2025-11-14")


def test_from_2025_the_annual_posting_needs_the_winter_curves_too(capwatch):
    def status_after(first, last, time):
        prices = {"reference_price": 7, "max_price": 25, "zero_crossing_pct": 115, "ucap_requirement_mw": 1000}
        posted = {"from_": first, "to": last, "time": time} | prices
        capwatch.ingest([event("demand_curve.posted", zone=zone, **posted) for zone in ("NYCA", "G-J", "NYC", "LI")])
        return capwatch("calendar", "--year", 2026, "--today", "2026-01-01")[0]["status"]

    assert status_after("2026-05", "2026-10", "2025-11-20T12:00:00Z") == "overdue"
    assert status_after("2026-11", "2027-04", "2025-12-05T12:00:00Z") == "done_late"


def test_scr_data_is_the_deadline_of_the_rip_of_that_month(capwatch):
    capwatch.ingest(
        [
            rip(),
            rip("900002", "RIP-B"),
            enrolled(),
            enrolled(ptid="900002", from_="2025-08"),
            event("scr.data_requested", scr="S1", deadline="2025-06-10"),
            event("scr.data_provided", scr="S1", deadline="2025-06-10", on="2025-06-10"),
            event("scr.data_requested", scr="S1", deadline="2025-08-10"),
        ]
    )
    rows = capwatch("calendar", "--today", "2025-08-13", "--to", "2025-08-31")
    assert [(row["party"], row["status"], row["days_left"]) for row in rows] == [
        ("RIP-A", "done", None),
        ("RIP-B", "overdue", -3),
    ]
    assert capwatch("calendar", "--today", "2025-08-13", "--status", "overdue") == rows[1:]
    assert capwatch("calendar", "--today", "2025-08-13", "--party", "RIP-A") == rows[:1]


def test_looking_back_judges_deadlines_as_on_that_day(capwatch):
    capwatch.ingest([completed("schedule", 2029, "2027-06-05") | {"time": "2027-06-05T12:00:00Z"}])
    statuses = [
        capwatch("calendar", "--year", 2029, "--stated-at", day)[0]["status"]
        for day in ("2027-05-30", "2027-06-01", "2027-06-06")
    ]
    assert statuses == ["due", "overdue", "done_late"]


@pytest.mark.parametrize(("step", "year"), [("filing", 2028), ("annual_posting", 2029), ("filing", 1999)])
def test_a_step_that_the_tariff_does_not_have_is_reported(step, year):
    (finding,) = found(history(completed(step, year, "2027-01-01")), "missing_data")
    assert step in finding.summary
