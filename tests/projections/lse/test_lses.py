"""5.14.1.1 and 5.14.1.3."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from capwatch.projections.engine.deadlines import deadlines
from capwatch.projections.lse.settlement import settlement
from capwatch.projections.status.auction import auction_status
from support.market import certified, cleared, event, found, history, offer, resource
from support.money import JULY, amounts, charges, gaps, generator, holds, market, qualified, shares, short_nyc, verified

FEE = "supplemental_supply_fee"


def rows(evaluated, table, *columns, zone="NYC"):
    listed = settlement(evaluated, JULY)[table]
    return [(one["party"], *(Decimal(one[name]) for name in columns)) for one in listed if one["zone"] == zone]


def long_nyc():
    """10,700 MW are certified and 100 MW are bought at $10."""
    lses = [*shares("NYC", A="0.6", B="0.4"), *holds("NYC", A=6400, B=4300)]
    return [*market(), *generator(), offer(JULY, "200001", (100, 0)), *lses, cleared(JULY)]


def test_the_auction_sets_each_obligation_and_what_is_paid():
    evaluated = history(*long_nyc())
    assert rows(evaluated, "lses", "requirement_mw", "obligation_mw", "mw", "amount") == [
        ("A", 6000, 6480, 80, 800_000),
        ("B", 4000, 4320, 20, 200_000),
    ]
    assert rows(evaluated, "suppliers", "mw", "amount") == [("GEN-A", 100, 1_000_000)]
    assert evaluated.findings() == []


def test_an_outer_zone_is_bought_at_its_own_price_after_the_inner_ones():
    # G-J: 10,800 + 3,000 + 100 MW, past its curve's end, so it takes NYCA's price: $6 × 1,100 ÷ 3,600 = $1.83.
    more = [resource("200002", "GEN-G", load_zone="G"), offer(JULY, "200002", (100, 0))]
    evaluated = history(*long_nyc(), *more, *shares("G-J", A="0.5", B="0.5"), *holds("G-J", A=400, B=2600))
    assert rows(evaluated, "lses", "obligation_mw", "mw", "amount", zone="G-J") == [
        ("A", 6950, 70, 128_100),
        ("B", 6950, 30, 54_900),
    ]


def test_a_supplier_pays_for_what_is_bought_on_its_behalf():
    # B bought 20 MW from a unit that has none, so 20 of the 100 MW are for that unit and the LSEs share 10,800 MW.
    dud = [*generator(0, "200002", "GEN-B"), certified(JULY, "200002", 20, "bilateral", buyer="B")]
    evaluated = history(*long_nyc(), *dud)
    assert rows(evaluated, "on_behalf", "amount") == [("GEN-B", 200_000)]
    assert rows(evaluated, "lses", "amount") == [("A", 800_000), ("B", 0)]


@settings(max_examples=40)
@given(st.integers(1, 998), st.integers(0, 11_000), st.integers(9_000, 11_000), st.decimals(0, 500, places=3))
def test_lses_pay_what_suppliers_are_paid(share, held, ahead, offered):
    thirds = {"A": f"{share / 1000}", "B": "0.001", "C": f"{(999 - share) / 1000}"}
    lses = [one for zone in ("NYC", "G-J", "LI", "NYCA") for one in shares(zone, **thirds)]
    supply = [certified(JULY, "100001", ahead), *generator(500), offer(JULY, "200001", (str(offered), 0))]
    answer = settlement(history(*market(), *supply, *lses, *holds("NYC", A=held), cleared(JULY)), JULY)
    assert sum(Decimal(one["amount"]) for one in answer["lses"]) == sum(
        Decimal(s["amount"]) for s in answer["suppliers"]
    )
    short = sum(Decimal(one["short_mw"]) for one in answer["lses"] if one["zone"] == "NYC")
    assert abs(short - max(0, 10_000 - ahead - offered)) < Decimal("1e-8")


def test_the_fee_is_the_price_times_what_each_lse_lacks():
    fees = found(history(*short_nyc()), FEE)
    assert [(one.party, one.amount, one.blocked) for one in fees] == [("A", 570_000, None), ("B", 1_330_000, None)]
    assert all(entry["confidential"] for entry in fees[0].trace.inputs.values() if entry["text"].startswith("B "))


def test_an_lse_that_met_its_share_pays_no_fee():
    evaluated = history(*short_nyc(), *holds("NYC", A=6000, B=3900))
    assert [(one.party, one.amount) for one in found(evaluated, FEE)] == [("B", 1_900_000)]


def test_at_the_requirement_there_is_no_fee():
    assert found(history(*short_nyc(), *generator(), offer(JULY, "200001", (100, 0))), FEE) == []


def test_mw_short_in_a_locality_are_not_charged_again_around_it():
    # G-J has 9,900 + 1,950 MW of 12,000. Of those 150 MW NYC's fee covers 100; the price is $9 + 150 × $0.005.
    outer = [certified(JULY, "100002", 1950), *shares("G-J", A="0.6", B="0.4"), *holds("G-J", A=1200, B=750)]
    fees = [one for one in found(history(*short_nyc(), *outer), FEE) if one.zone == "G-J"]
    assert [(one.party, one.amount) for one in fees] == [("B", 487_500)]


def test_an_lse_pays_no_fee_for_mw_that_its_supplier_is_charged_for():
    dud = [*generator(0), certified(JULY, "200001", 70, "bilateral", buyer="B")]
    evaluated = history(*short_nyc(), *dud)
    assert [(one.party, one.amount) for one in evaluated.findings() if one.amount] == [
        ("GEN-A", 1_330_000),
        ("A", 570_000),
    ]


def test_a_fee_on_presumed_holdings_is_shown_and_blocked():
    fees = found(history(*short_nyc(), *holds("NYC", A=0, B=0)), FEE)
    assert [one.amount for one in fees] == [1_140_000, 760_000]
    assert "9,900 MW" in fees[0].blocked


def test_a_fee_on_an_unreconciled_auction_is_for_review():
    assert amounts(history(*short_nyc(), cleared(JULY, prices={"NYC": 5})), FEE) == [None, None]


def test_shares_must_add_up():
    evaluated = history(*short_nyc(), *shares("NYC", B="0.3"))
    assert found(evaluated, FEE) == []
    assert "they come to 0.9" in gaps(evaluated)
    assert "lse.share_assigned event for Z" in gaps(history(*short_nyc(), *holds("NYC", Z=1)))


def resale(mw, price=0):
    """A has 700 MW more than its share, 800 of them from GEN-A. All of it counts as 10,700 MW: $11."""
    supply = [certified(JULY, "100001", 9900), *generator(800), certified(JULY, "200001", 800, "bilateral", buyer="A")]
    lses = [*shares("NYC", A="0.6", B="0.4"), *holds("NYC", A=5900, B=4000)]
    return [*market(), *supply, *lses, offer(JULY, "200001", (mw, price), party="A"), cleared(JULY)]


def test_an_lses_offered_excess_is_supply_once():
    evaluated = history(*resale(700), verified(800))
    assert auction_status(evaluated, JULY)["prices"]["NYC"] == "11.00"
    assert rows(evaluated, "suppliers", "mw") == [("A", 700)]
    assert rows(evaluated, "lses", "mw") == [("A", 420), ("B", 280)]
    assert evaluated.findings() == []


def test_an_excess_that_does_not_clear_is_not_supply():
    assert auction_status(history(*resale(700, 30)), JULY)["prices"]["NYC"] == "18.00"


def test_a_resale_does_not_count_as_the_suppliers_own_offer():
    # GEN-A has 100 MW beyond the 800 certified. Offered, they would take $1 off the price of its 900 MW.
    pivotal = event("pivotal.determined", party="GEN-A", zone="NYC", pivotal=True, from_=JULY)
    cap = event("reference_level.posted", zone="NYC", from_=JULY, price=1)
    evaluated = history(*resale(700, 2), qualified("200001", 900), pivotal, cap)
    assert [(one.kind, one.amount) for one in evaluated.findings()] == [("must_offer", 1_350_000)]


def test_an_lse_may_offer_only_its_excess():
    assert charges(history(*resale("700.1")), "lse_offer_beyond_excess") == [(JULY, "no_charge", 0)]


@pytest.mark.parametrize(("offered", "price"), [(40, "10.00"), (70, "10.00"), (30, "10.10")])
def test_an_lse_offers_its_own_uncertified_mw_before_it_resells(offered, price):
    own = [*generator(party="A"), certified(JULY, "200001", 60), offer(JULY, "200001", (offered, 0))]
    assert auction_status(history(*market(), *own, *shares("NYC", A=1)), JULY)["prices"]["NYC"] == price


def late_offer(ptid, mw, price, load_zone="J", **more):
    offered = event("supplemental_supply.offered", month=JULY, ptid=ptid, mw=mw, price=price, **more)
    return [resource(ptid, f"S-{ptid}", load_zone=load_zone), offered]


def bought(*offers):
    return rows(history(*short_nyc(), *(one for two in offers for one in two)), "purchases", "mw", "amount")


def test_purchases_are_cheapest_first_inside_the_zone_and_never_above_its_price():
    offers = [
        late_offer("1", 30, 19),
        late_offer("2", 40, 12),
        late_offer("3", 99, "19.01"),
        late_offer("4", 9, 1, "G"),
    ]
    assert bought(*offers) == [("S-2", 40, 480_000), ("S-1", 30, 570_000)]


def test_at_one_price_the_newly_qualified_come_first():
    offers = [late_offer("1", 60, 10), late_offer("2", 80, 10, newly_qualified=True), late_offer("3", 20, 10)]
    assert bought(*offers) == [("S-2", 80, 800_000), ("S-1", 15, 150_000), ("S-3", 5, 50_000)]


def test_ucap_that_is_already_sold_is_not_bought_again():
    unit = [qualified("100001", 9925), event("supplemental_supply.offered", month=JULY, ptid="100001", mw=60, price=1)]
    assert bought(unit) == [("REST-J", 25, 25_000)]


def test_ucap_that_is_exported_is_not_bought_again():
    terms = {"ucap_mw": 45, "buyout_mw": 0, "net_revenue": 1}
    sale = event("external_sale.reported", sale="X", ptid="1", from_=JULY, to=JULY, **terms)
    assert bought([*late_offer("1", 60, 10), qualified("1", 60), sale]) == [("S-1", 15, 150_000)]


def test_a_purchase_is_capped_and_pro_rated():
    # $105 a year is $8.75 a month, for 15 of July's 31 days.
    offered = late_offer("1", 31, 12, mitigated_price_cap=105, starts_on="2025-07-17")
    assert bought(offered) == [("S-1", 31, 131_250)]


def interim(*points, executed_on="2024-01-09", effective_on="2024-01-09", result=True):
    service = event("interim_service.required", ptid="200001", from_=JULY, to=JULY, notice_received_on="2024-01-10")
    dates = {"executed_on": executed_on, "effective_on": effective_on}
    contract = event("interim_service.bilateral_declared", ptid="200001", contract="C", mw=30, from_=JULY, **dates)
    sale = [offer(JULY, "200001", *points), *[cleared((JULY, "2025-08"))] * result]
    evaluated = history(*market(JULY, "2025-08"), *generator(), service, contract, *sale)
    return [(one.outcome, one.details["unoffered_mw"]) for one in found(evaluated, "interim_service_offer")]


def test_an_interim_service_provider_offers_at_zero_all_but_a_preexisting_bilateral():
    assert interim((70, 0)) == []
    assert interim((60, 0), (10, "0.01")) == [("no_charge", "10")]
    assert interim((60, 0), result=False) == [("warning", "10")]
    assert interim((70, 0), executed_on="2024-01-10") == [("no_charge", "30")]
    assert interim((70, 0), effective_on="2024-02-01") == [("no_charge", "30")]


DEADLINE = event("certification_deadline.set", month=JULY, deadline="2025-06-20")


def export(on):
    return event("export.certified", month=JULY, ptid="100004", mw=50, on=on)


@pytest.mark.parametrize(("on", "late"), [("2025-06-20", False), ("2025-06-21", True)])
def test_an_export_is_certified_by_the_deadline(on, late):
    evaluated = history(*market(), DEADLINE, export(on), cleared(JULY))
    assert charges(evaluated, "late_export_certification") == [(JULY, "no_charge", 0)] * late
    (duty,) = [one for one in deadlines(evaluated) if one.clause == "5.14.1.1"]
    assert (duty.party, duty.status(date(2025, 7, 1))) == ("REST-A", "done_late" if late else "done")


def test_an_export_needs_a_deadline_and_a_sale_needs_a_certification():
    terms = {"ucap_mw": 50, "buyout_mw": 0, "net_revenue": 1}
    sale = event("external_sale.reported", sale="X", ptid="100004", from_=JULY, to=JULY, **terms)
    assert "the certification deadline" in gaps(history(*market(), export("2025-06-20")))
    assert "export.certified event for PTID 100004" in gaps(history(*market(), DEADLINE, sale, cleared(JULY)))
