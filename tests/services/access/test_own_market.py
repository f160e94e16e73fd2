"""A participant's what-ifs and estimates. In the easy market NYC clears at $11.00, less a cent for each MW added."""

from decimal import Decimal
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from capwatch.projections.engine import fold
from capwatch.projections.engine.carried import CARRIED
from capwatch.projections.withholding.sale_periods import PERIODS
from capwatch.services.access.own_market import OwnMarket
from capwatch.services.access.ownership import Ownership
from capwatch.services.queries.estimate import estimate
from capwatch.services.queries.view import open_view
from support.market import below_floor, cleared, easy, enrolled, event, found, history, offer, resource, rip
from support.rivals import post
from support.web import ok, serving

AT_TEN = {"NYCA": 2, "G-J": 2, "NYC": 10, "LI": 6}


def what_if(client, *events):
    return ok(client.post("/v1/what-if", json={"events": list(events)}))


def test_without_published_prices_the_amount_is_unknown_and_has_a_range(site):
    """At most, 100 MW move the price by $1.00: 1.5 × $1 × 100,000 kW. At June's $11.40 the floor stops it at $0.60."""
    post(site, [*easy(), rip(), enrolled(), cleared("2025-06", prices=AT_TEN | {"NYC": "11.40"})], count())
    answer = what_if(site.participant("RIP-A"), offer("2025-07", "900001", (100, 0)), cleared("2025-07"))
    (after,) = (one["after"] for one in answer["changes"])
    assert (after["outcome"], after["amount"], answer["amount_after"], answer["difference"]) == (
        "review",
        None,
        None,
        None,
    )
    assert answer["unknown"] == "The amount cannot be known without the published prices of the July 2025 auction."
    span = after["exposure_range"]
    assert (span["low"], span["high"], span["at_latest_prices"]) == ("0.00", "150000.00", "90000.00")
    assert (answer["exposure_range"]["high"], answer["prices"]) == ("150000.00", [])
    assert "offered at $0" in " ".join(span["assumptions"])


def test_a_warning_has_a_range_too_and_a_rule_change_moves_it(site):
    post(site, [*easy(), rip(), enrolled(), offer("2025-07", "900001", (100, 0))], count())
    us = site.participant("RIP-A")
    assert ok(us.get("/v1/estimate"))["exposure_range"]["high"] == "150000.00"
    doubled = event("rule.amended", parameter="scr_floor.multiplier", value=3, from_="2025-05")
    assert what_if(us, doubled)["exposure_range"]["high"] == "300000.00"


def test_a_suppliers_own_database_without_prices_gives_no_false_comfort(capwatch):
    curves = [one for one in easy() if "zone" in one]
    capwatch.ingest([*curves, rip(), enrolled(), offer("2025-07", "900001", (100, 0)), cleared("2025-07")])
    answer = capwatch("estimate")
    assert (answer["exposure"], answer["exposure_range"]["high"]) == (None, "150000.00")
    said = " ".join(capwatch.run("estimate").out.split())
    assert "cannot be known" in said and "between $0.00 and $150,000.00" in said


def test_without_a_curve_the_range_has_no_high_end(site):
    post(site, [rip(), enrolled(), offer("2025-07", "900001", (100, 0))], count())
    assert ok(site.participant("RIP-A").get("/v1/estimate"))["exposure_range"]["high"] is None


_POINTS = st.lists(st.tuples(st.integers(1, 400), st.integers(0, 14)), min_size=1, max_size=3)


@settings(max_examples=12)
@given(own=_POINTS, rivals=_POINTS, pivotal=st.booleans())
def test_the_true_charge_lies_in_the_range_whatever_the_rivals_offer(own, rivals, pivotal):
    mw, ours = sum(part for part, _ in own), [offer("2025-07", "900001", *own), cleared("2025-07")]
    if pivotal:
        ours += [resource("900001", "GEN"), event("ucap.qualified", ptid="900001", ucap_mw=mw + 70, from_="2025-05")]
        ours += [event("pivotal.determined", party="GEN", zone="NYC", pivotal=True, from_="2025-05")]
    else:
        ours += [rip(), enrolled(mw=mw)]
    truth = history(*easy(), *ours, resource("800001", "RIVAL"), offer("2025-07", "800001", *rivals))
    public = [one for one in easy() if "zone" in one]
    held = history(*public, *ours)
    span = estimate(lambda more: held, own_months=["2025-07"]).exposure_range
    charged = sum(one.amount for one in found(truth, "must_offer" if pivotal else "scr_below_floor"))
    assert Decimal(span.low) <= charged <= Decimal(span.high)


@pytest.fixture
def evaluated(monkeypatch):
    """The months that are evaluated from now on."""
    months, evaluate = [], fold.evaluate_month

    def noting(fact_cache, month, *more):
        months.append(month)
        return evaluate(fact_cache, month, *more)

    monkeypatch.setattr(fold, "evaluate_month", noting)
    return months


def two_years():
    """The SCR's twelve months count from May 2025, so its floor ends with April 2026. May 2026 is offered at $0."""
    months = ("2025-05", "2027-03")
    offers = [offer(months, "900001", (100, 5)), offer("2026-05", "900001", (100, 0))]
    return [*easy(), rip(), enrolled(floor=5), *offers, cleared(months, prices=AT_TEN)]


def test_a_what_if_starts_from_the_stored_checkpoint(site, evaluated):
    post(site, two_years(), count())
    us = site.participant("RIP-A")
    evaluated.clear()
    assert what_if(us, offer("2026-09", "900001", (100, 0)))["changes"] == []  # Released, as the checkpoint says.
    assert set(evaluated) == {"2026-09"}
    evaluated.clear()
    (change,) = what_if(us, offer("2026-04", "900001", (100, 0)))["changes"]
    assert (change["month"], set(evaluated)) == ("2026-04", {"2026-04"})


def test_a_what_if_goes_on_while_a_counter_differs(site):
    """Offered too high to clear in June 2025, the SCR is still floored in May 2026, when it offers at $0."""
    post(site, two_years(), count())
    changes = what_if(site.participant("RIP-A"), offer("2025-06", "900001", (100, 20)))["changes"]
    assert [(one["change"], one["kind"], one["month"]) for one in changes] == [("new", "scr_below_floor", "2026-05")]


def test_a_rivals_counter_is_not_in_the_checkpoint_that_a_what_if_starts_from(site):
    post(site, [*two_years(), rip("900002", "RIP-B")], count())
    taken = [enrolled(ptid="900002", from_="2026-09"), offer("2026-09", "900002", (100, 0))]
    assert [one["kind"] for one in what_if(site.participant("RIP-B"), *taken)["changes"]] == ["scr_below_floor"]


def test_a_plant_that_was_sold_is_no_longer_the_sellers_in_its_estimate(site):
    plant = [resource("200001", "GEN"), event("ucap.qualified", ptid="200001", ucap_mw=100, from_="2025-05")]
    pivotal = event("pivotal.determined", party="GEN", zone="NYC", pivotal=True, from_="2025-05")
    months, sold = ("2025-06", "2025-08"), resource("200001", "BUYER", from_="2025-07")
    post(
        site,
        [*easy(), *plant, pivotal, sold, offer(months, "200001", (100, 0)), cleared(months, prices=AT_TEN)],
        count(),
    )
    assert ok(site.participant("GEN").get("/v1/estimate"))["findings"] == []


def test_every_carried_state_is_either_filtered_or_worked_out_again(site):
    with open_view(site.store) as view:
        filtered = OwnMarket(view, Ownership(view, "RIP-A")).own_keys()
    assert set(CARRIED) == {*filtered, PERIODS.name}


def test_a_participant_reads_its_own_on_each_database(on_each):
    rival = [rip("800001", "RIVAL"), enrolled("R-SITE", ptid="800001")]
    on_each.ingest([*below_floor(), *rival, cleared("2025-07", prices=AT_TEN)])
    with serving(on_each.db) as site:
        us = site.participant("RIP-A")
        assert [one["scr"] for one in ok(us.get("/v1/log?type=scr.enrolled"))["items"]] == ["S1"]
        assert [one["amount"] for one in ok(us.get("/v1/penalties"))["items"]] == ["150000.00"]
        # 1.5 × $0.60 × 60,000 kW
        assert what_if(us, offer("2025-07", "900001", (60, 0)))["amount_after"] == "54000.00"
