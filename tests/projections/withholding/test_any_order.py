"""Random histories of Attachment H: whatever arrives, in whatever order, the answers are those of a rebuild."""

import random

import pytest

from capwatch.events.calendar import month_range
from capwatch.projections.engine.deadlines import deadlines
from capwatch.projections.status.overview import overview
from capwatch.projections.status.party import group_statuses
from capwatch.projections.status.resource import resource_statuses
from capwatch.projections.status.sale import sale_statuses
from support.control import affiliated, controls, determined, market, plant, projected, reviewed, sale, withheld
from support.market import certified, cleared, enrolled, event, history, offer, stamped

MONTHS = month_range("2025-05", "2025-08")
PTIDS, PARTIES, ZONES = ["1", "2", "3"], ["A", "B", "C"], ["NYC", "G-J"]


def any_event(draw):
    pick, ptid, party, month = draw.choice, draw.choice(PTIDS), draw.choice(PARTIES), draw.choice(MONTHS)
    mw, price, last = pick([0, 40, 300, 700]), pick([0, 3, 9, 30]), pick(MONTHS[MONTHS.index(month) :])
    terms = {
        name: pick([None, 60]) for name in ("added_mw", "annual_growth_mw", "mitigation_net_cone", "unit_net_cone")
    }
    return pick(
        [
            *plant(mw, ptid, party, load_zone=pick("JJGA"), from_=month),
            affiliated(*draw.sample(PARTIES, 2), month, to=last),
            controls(party, ptid, pick([0, 0.5, 1]), pick(["ownership", "evidence"]), month),
            event("control.rebutted", party=party, ptid=ptid, from_=month, to=last),
            determined(pick([True, False]), party, pick(ZONES), month),
            offer((month, last), ptid, (mw, 0), (40, price)),
            certified(month, ptid, mw, pick(["bilateral", "monthly_auction"])),
            sale(mw, price, month, last, ptid=ptid, **pick([{}, {"destination": "G-J"}, {"destination": "NYCA"}])),
            event("price.projected", sale="X1", prices=dict.fromkeys(MONTHS[: pick([2, 4])], 3)),
            event("reconfiguration_offer.submitted", sale="X1", net_revenue=price),
            withheld(mw, ptid, month),
            event("withholding.justified", ptid=ptid, from_=month),
            reviewed(ptid=ptid, starting_month=month, winter_summer_ratio=pick([1, 1.06, 2]), **terms),
            projected(price, ptid=ptid),
            event("curve_basis.approved", zone="NYC", from_=month, excess_pct=3, escalation_pct=2, last_year=2024),
            event("reference_level.posted", zone=pick(ZONES), price=price, from_=month),
            enrolled(pick(["S1", "S2"]), mw, price, ptid, month),
            cleared(month, prices={"NYC": price}),
            event("event.retracted", event=f"e{draw.randrange(113):05}"),
        ]
    )


def any_history(seed):
    draw = random.Random(seed)
    plants = [one for ptid, party in zip(PTIDS, PARTIES, strict=True) for one in plant(600, ptid, party)]
    return stamped([*market(8_700), *plants, cleared((MONTHS[0], MONTHS[-1])), *(any_event(draw) for _ in range(40))])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_events_that_arrive_in_any_order_give_the_findings_of_a_rebuild(capwatch, seed):
    events = any_history(seed)
    at_once = history(*events)
    late = random.Random(seed).sample(events[100:], 12)
    for batch in [[one for one in events if one not in late], *([one] for one in late)]:
        capwatch.ingest(batch)
    assert capwatch("findings") == [finding.to_data() for finding in at_once.findings()] != []
    assert capwatch("verify")["ok"]


@pytest.mark.parametrize("seed", range(20))
def test_no_mw_is_charged_twice_and_every_status_can_be_given(seed):
    evaluated = history(*any_history(seed))
    for month in MONTHS:
        resources = {one["ptid"]: one for one in resource_statuses(evaluated, month)}
        unoffered = [one.details.get("unoffered_mw", {}) for one in evaluated.findings([month])]
        for ptid, status in resources.items():
            assert sum(float(mw.get(ptid, 0)) for mw in unoffered) <= float(status["must_offer_mw"])
        pivotal = {one["party"] for one in group_statuses(evaluated, month) if one["zones"]["NYC"]["pivotal"]}
        assert pivotal <= {row["party"] for row in overview(evaluated, month)["mitigated"]}
        assert all(one["months_cleared"] <= one["months_in_period"] for one in sale_statuses(evaluated, month))
    assert all(one.clause for one in deadlines(evaluated))
