"""The MW account: where each MW went, and the facts that do not fit."""

import pytest

from capwatch.projections.market.account import accounts, price_takers
from capwatch.projections.status.resource import resource_status
from capwatch.tariff.trace import Trace
from support.control import JULY, market, plant, sale, withheld
from support.market import certified, cleared, enrolled, event, found, history, offer, resource, rip

PTID = "200001"


def account(*events, month=JULY, ptid=PTID):
    return accounts(history(*market(), *events).context(month))[ptid]


def places(*events, **where):
    return {name: mw for name, mw in account(*events, **where).placed._asdict().items() if mw}


def exported(mw, **more):
    return event("export.certified", month=JULY, ptid=PTID, mw=mw, on="2025-06-10", **more)


def hosted(mw):
    dates = {"requested_on": "2025-05-01", "auction_opens_on": "2025-06-25"}
    return [
        event("host_load.determined", month=JULY, ptid=PTID, mw=mw, approved=True, **dates),
        event("host_load.sold", month=JULY, ptid=PTID, mw=mw),
    ]


def test_each_mw_has_one_place():
    events = [*plant(1_000, kind="btm_ng"), certified(JULY, PTID, 100), offer(JULY, PTID, (150, 0), (50, 3))]
    events += [sale(300), *hosted(40), withheld(60, PTID)]
    expected = {"certified": 100, "offered": 200, "exported": 300, "host_load": 40, "withheld": 60, "unoffered": 300}
    assert places(*events) == expected
    assert account(*events).conflicts == []


@pytest.mark.parametrize(("destination", "mw"), [(None, 300), ("NYCA", 500)])
def test_a_certified_export_is_the_reported_sales_mw_unless_that_sale_stays_in_the_nyca(destination, mw):
    assert places(*plant(1_000), sale(300, destination=destination), exported(200))["exported"] == mw


def test_a_certified_export_without_its_sale_is_missing_data_and_is_not_unoffered():
    events = [*plant(1_000), offer(JULY, PTID, (700, 0)), sale(100), exported(300, id="export")]
    assert places(*events) == {"offered": 700, "exported": 300}
    (gap,) = [one for one in found(history(*market(), *events), "missing_data") if "external_sale" in one.summary]
    assert ("200 MW" in gap.summary, list(gap.trace.inputs)) == (True, ["export"])


def test_without_a_qualification_the_ucap_is_what_was_sold():
    one = account(resource(PTID, "GEN-A"), offer(JULY, PTID, (900, 0)), sale(300))
    assert (one.basis, one.gross, one.ucap, one.conflicts) == ("sales", 1_200, 900, [])


def test_ineligible_scrs_that_no_sale_names_are_not_unoffered():
    late = event("scr.data_requested", scr="S1", deadline="2025-06-10")
    events = [rip(), enrolled("S1", 50), enrolled("S2", 30), late, offer(JULY, "900001", (20, 12), scr_mw={"S2": 20})]
    assert places(*events, ptid="900001") == {"offered": 20, "ineligible": 50, "unoffered": 10}


@pytest.mark.parametrize(("back", "left"), [(0, 150), (60, 90), (200, 0)])
def test_a_mw_that_comes_back_reduces_one_determination_only(back, left):
    months = [offer(("2025-06", JULY), PTID, (400, 0)), offer("2025-08", PTID, (400 + back, 0))]
    determined = [withheld(100, PTID), withheld(50, PTID, JULY)]
    assert account(*plant(600), *months, *determined, cleared(("2025-06", "2025-08")), month="2025-08").withheld == left


def test_a_log_that_begins_after_the_determination_does_not_take_the_rest_of_the_plant_for_its_return():
    events = [*plant(400), withheld(100, PTID, "2025-05"), offer(JULY, PTID, (400, 0)), cleared(JULY)]
    assert account(*events).withheld == 100


CLASH = [*plant(1_200), offer(JULY, PTID, (1_000, 0), id="offer"), sale(300, from_=JULY, id="sale")]


def test_facts_that_do_not_fit_are_one_finding_that_names_them():
    (finding,) = found(history(*market(), *CLASH, resource(PTID, "GEN-A", "btm_ng"), *hosted(40)), "mw_conflict")
    assert (finding.outcome, finding.party, finding.ptids) == ("review", "GEN-A", (PTID,))
    assert finding.details["conflicts"] == {"export_also_sold": "100", "host_load_also_sold": "40"}
    assert {"offer", "sale"} <= {*finding.details["events"]} <= {*finding.trace.inputs}


def test_a_conflict_casts_doubt_only_on_what_rests_on_it():
    trace = Trace()
    assert account(*CLASH).doubt("exported", trace=trace)
    assert {"offer", "sale"} <= {*trace.inputs}
    beyond = account(*plant(200), sale(300))
    assert (bool(beyond.doubt("exported")), beyond.doubt("ucap", "sold")) == (True, None)


def test_mw_that_were_offered_here_are_not_supply_in_the_sales_destination_too():
    def nyca_mw(*events):
        return price_takers(history(*market(), *events).context(JULY))["NYCA"]

    assert nyca_mw(*CLASH, sale(300, from_=JULY, destination="NYCA")) - nyca_mw() == 200


@pytest.mark.parametrize(("price", "conflicts"), [(99, 1), (0, 0)])
def test_an_offer_beyond_the_qualified_ucap_is_a_conflict_unless_it_was_awarded(price, conflicts):
    events = [*plant(90), offer(JULY, PTID, (90, 0), (10, price)), cleared(JULY)]
    assert len(found(history(*market(), *events), "mw_conflict")) == conflicts


def test_certifying_beyond_the_qualified_ucap_is_no_conflict():
    assert account(*plant(90), certified(JULY, PTID, 100)).conflicts == []


def test_an_scr_named_in_both_a_sale_and_an_offer_is_a_conflict():
    named = {"scr_mw": {"S1": 100}}
    events = [rip(), enrolled(), certified(JULY, "900001", 100, **named), offer(JULY, "900001", (100, 12), **named)]
    assert [(one.name, one.mw) for one in account(*events, ptid="900001").conflicts] == [("scr_named_beyond_ucap", 100)]


def test_the_status_gives_each_scrs_mw_and_keeps_an_lses_offer_to_itself():
    released = event("scr.history_loaded", scr="S2", first_offer="2023-01", months_cleared=12, through="2024-12")
    lse = event("lse.share_assigned", lse="LSE-A", zone="NYC", share=1, from_="2025-05")
    events = [rip(), enrolled("S1", 60), enrolled("S2", 40), released, lse, offer(JULY, "900001", (50, 12), id="own")]
    events += [certified(JULY, "900001", 40, "bilateral", buyer="LSE-A")]
    events += [offer(JULY, "900001", (40, 7), party="LSE-A", offer="resale", id="resale")]
    shown = resource_status(history(*market(), *events), "900001", JULY).account
    assert (shown.ucap_mw, shown.certified_mw, shown.offered_mw, shown.unoffered_mw) == ("100", "40", "50", "10")
    by_scr = [(one.scr, one.certified_mw, one.offered_mw, one.unsold_mw, one.floor) for one in shown.scrs]
    assert by_scr == [("S1", "0", "50", "10", "12.00"), ("S2", "40", "0", "0", None)]
    assert {one.event for one in shown.inputs} & {"own", "resale"} == {"own"}


def test_the_command_shows_the_account_and_its_conflict(capwatch):
    capwatch.ingest([*market(), *CLASH])
    text = " ".join(capwatch.run("status", "resource", PTID, "--month", JULY).out.split())
    assert "MW account: 1200 MW (as qualified)" in text
    assert "offered mw 1000 exported mw 200" in text
    assert "300 MW in external sales, with 1,000 MW offered here, do not fit in its 1,200 MW of UCAP" in text
