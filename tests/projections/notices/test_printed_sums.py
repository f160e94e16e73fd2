"""For every kind of charge, a calculator gets from the figures in the letter to the amount in the letter."""

from datetime import date
from fractions import Fraction
from functools import cache

import pytest

from capwatch.projections.engine.catalog import load_rules
from capwatch.projections.engine.findings import KINDS
from capwatch.projections.notices.letters import notice_text
from support.calculator import confirmed_amount
from support.cases import case_events
from support.control import market, plant, sale
from support.market import CASES, below_floor, certified, cleared, enrolled, event, history, offer, resource, rip
from support.money import JULY

# The kinds for which the text sets no amount. Any other must be charged by a market below.
NEVER_CHARGED = {
    *("curve_mismatch", "floor_mismatch", "price_mismatch", "missing_data", "mw_conflict"),
    *("evaluation_failed", "events_lost", "entrant_below_floor", "floored_bilateral", "interim_service_offer"),
    *("late_export_certification", "lse_offer_beyond_excess", "offer_above_cap", "scr_ineligible_offer"),
    "suspended_trade",
}
DAY = date(2026, 1, 5)


def incremental_acl_and_energy():
    sold = [rip(load_zone="A"), enrolled(mw=8), offer(JULY, "900001", (8, 0)), cleared(JULY, prices={"NYCA": "3.33"})]
    about = {"scr": "S1", "period": "Summer 2025"}
    return [
        *sold,
        event("scr.acl_enrolled", **about, acl_mw=4, incremental_mw=2, ucap_factor="0.777"),
        event("scr.acl_verified", **about, acl_mw="4.321"),
        event("scr.energy_paid", scr="S1", month=JULY, paid="900.55", eligible="300.10"),
    ]


def printed_sum(finding):
    letter = notice_text(finding, finding.party, DAY, DAY, None, (), None)
    (line,) = [line.strip() for line in letter.splitlines() if line.startswith("    ")]
    return line


@cache
def penalties():
    markets = [*map(case_events, sorted(CASES.glob("*/*.toml"))), incremental_acl_and_energy()]
    return [one for events in markets for one in history(*events).findings() if one.outcome == "penalty"]


load_rules()


@pytest.mark.slow
@pytest.mark.xdist_group("printed_sums")
@pytest.mark.parametrize("kind", sorted(KINDS.keys() - NEVER_CHARGED))
def test_the_figures_printed_multiply_out_to_the_amount(kind):
    charged = [one for one in penalties() if one.kind == kind]
    assert charged, "add a market that charges it, or list it in NEVER_CHARGED"
    assert [confirmed_amount(printed_sum(one)) for one in charged] == [Fraction(one.amount) for one in charged]


@pytest.mark.slow
@pytest.mark.xdist_group("printed_sums")
def test_no_kind_escapes_by_being_listed_as_never_charged():
    assert {one.kind for one in penalties()} & NEVER_CHARGED == set()


def test_an_award_that_never_ends_is_printed_with_enough_places():
    # At $5 Long Island's curve buys 100 MW more, and the RIP's offer there gets a third: 1.5 × $1 × 133⅓ MW.
    tied = [resource("200001", "RIP-A", load_zone="K"), resource("200002", "B", load_zone="K")]
    tied += [offer(JULY, "200001", (1000, 5)), offer(JULY, "200002", (2000, 5))]
    (finding,) = history(*below_floor(), *tied).findings()
    assert "133.333333 MW" in printed_sum(finding)
    assert confirmed_amount(printed_sum(finding)) == finding.amount == 200_000


def test_averages_that_never_end_are_printed_with_enough_places():
    # NYC clears at $10.00, $10.00 and $10.01, and $3 lower with the 300 MW: 1.5 × $3 × 1,200,000 kW × 3 months.
    months = ("2025-05", JULY)
    supplier = [*plant(1200), offer(months, "200001", (900, 0)), sale(from_=months[0]), cleared(months)]
    (finding,) = history(*market(9_900), certified(JULY, "100001", 9_899), *supplier).findings()
    assert "($10.00333" in printed_sum(finding)
    assert confirmed_amount(printed_sum(finding)) == finding.amount == 16_200_000
