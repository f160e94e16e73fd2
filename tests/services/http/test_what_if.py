"""In the easy market NYC clears at $11.00, less a cent for each MW added."""

import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capwatch.projections.offer_check.check import check_offer
from capwatch.services.queries.check_offer import draft_offer
from support.market import below_floor, certified, cleared, easy, enrolled, event, history, offer, resource, rip

PRICES = {"NYCA": 2, "G-J": 2, "NYC": 10, "LI": 6}


def check(events, *points, ptid="900001", **more):
    answer = check_offer(history(*easy(), *events), draft_offer(offer("2025-07", ptid, *points, **more))).to_data()
    mended = answer["cheapest_compliant"]
    answer["points"] = mended and [(Decimal(one["mw"]), Decimal(one["price"])) for one in mended["points"]]
    return answer | {"kinds": [one["kind"] for one in answer["problems"]]}


def pivotal():
    return [
        resource("200001", "GEN"),
        event("ucap.qualified", ptid="200001", ucap_mw=100, from_="2025-05"),
        event("pivotal.determined", party="GEN", zone="NYC", pivotal=True, from_="2025-05"),
    ]


def test_an_offer_at_its_floor_complies_and_a_cent_less_does_not():
    assert check([rip(), enrolled()], (100, 12))["complies"] is True
    answer = check([rip(), enrolled()], (100, "11.99"))
    assert (answer["complies"], answer["kinds"], answer["points"]) == (False, ["scr_below_floor"], [(100, 12)])


def test_only_the_mw_below_their_floor_are_raised():
    answer = check([rip(), enrolled("S1", 30, 12), enrolled("S2", 70, 4)], (100, 5))
    assert (answer["points"], answer["problems"][0]["scrs"]) == ([(70, 5), (30, 12)], ["S1"])


def test_a_third_of_a_mw_is_rounded_towards_complying():
    answer = check([rip(), enrolled("S1", 1, 12), enrolled("S2", 2, 0)], (1, 0))
    assert answer["points"] == [(Decimal("0.666"), 0), (Decimal("0.334"), 12)]


def test_an_ineligible_scr_is_taken_out():
    late = event("scr.data_requested", scr="S2", deadline="2025-06-15")
    answer = check([rip(), enrolled("S1", 30, 12), enrolled("S2", 70, 4), late], (100, 0))
    assert "scr_ineligible_offer" in answer["kinds"]
    assert (answer["points"], answer["cheapest_compliant"]["scr_mw"]) == ([(30, 12)], {"S1": "30"})


def test_a_released_scr_may_offer_anything():
    done = event("scr.history_loaded", scr="S1", first_offer="2024-01", months_cleared=12, through="2025-04")
    assert check([rip(), enrolled(), done], (100, 0))["complies"] is True


def test_without_enrollments_there_is_no_verdict():
    answer = check([rip()], (100, 0))
    assert (answer["complies"], len(answer["missing"])) == (None, 1)


def test_a_pivotal_supplier_must_offer_everything_at_or_below_its_cap():
    level = event("reference_level.posted", zone="NYC", price=9, from_="2025-05")
    answer = check([*pivotal(), level, certified("2025-07", "200001", 10)], (60, "9.01"), ptid="200001")
    assert (answer["kinds"], answer["points"]) == (["must_offer", "offer_above_cap"], [(30, 0), (60, 9)])
    assert check([*pivotal(), level], (100, 9), ptid="200001")["complies"] is True


def test_a_new_entrant_must_meet_its_floor():
    terms = {"initial_dmnc_mw": 100, "surplus_mw": 0, "annual_growth_mw": 100, "floors": {"summer": 8, "winter": 3}}
    entrant = [resource("200001", "NEW"), event("entrant.reviewed", ptid="200001", starting_month="2025-05", **terms)]
    answer = check(entrant, (40, 2), (60, 9), ptid="200001")
    assert (answer["kinds"], answer["points"]) == (["entrant_below_floor"], [(40, 8), (60, 9)])


def test_an_interim_service_provider_must_offer_everything_at_zero():
    kept = event("interim_service.required", ptid="200001", from_="2025-05", notice_received_on="2025-01-15")
    answer = check([*pivotal()[:2], kept], (30, 0), (50, 4), ptid="200001")
    assert (answer["kinds"], answer["points"]) == (["interim_service_offer"], [(100, 0)])


def test_a_suspended_supplier_may_offer_nothing():
    short = [certified("2025-05", "200001", 150), cleared("2025-05")]
    suspended = event("supplier.suspended", party="GEN", month="2025-05", on="2025-05-20")
    answer = check([*pivotal()[:2], *short, suspended], (100, 0), ptid="200001")
    assert (answer["kinds"], answer["points"]) == (["suspended_trade"], [])


def test_an_lse_may_offer_only_its_excess():
    """REST-J holds 10,700 MW against the whole 10,000 MW requirement."""
    shares = [event("lse.share_assigned", lse="REST-J", zone="NYC", share=1, from_="2025-05")]
    shares.append(event("ucap.qualified", ptid="100001", ucap_mw=10_700, from_="2025-05"))
    assert check(shares, (700, 5), ptid="100001")["complies"] is True
    assert check(shares, (701, 5), ptid="100001")["kinds"] == ["lse_offer_beyond_excess"]


def test_an_offer_of_more_than_is_enrolled_is_cut_from_its_dearest_points():
    answer = check([rip(), enrolled(mw=90)], (60, 12), (840, 20))
    assert (answer["complies"], answer["kinds"], answer["points"]) == (False, ["mw_conflict"], [(60, 12), (30, 20)])
    assert check([rip(), enrolled(mw=90)], (90, 12))["complies"] is True


@pytest.mark.parametrize(
    "elsewhere",
    [
        certified("2025-07", "200001", 30),
        offer("2025-07", "200001", (30, 1), offer="other"),
        event("export.certified", month="2025-07", ptid="200001", mw=30, on="2025-06-01"),
        event(
            "external_sale.reported",
            **{"sale": "X", "ptid": "200001", "ucap_mw": 30, "buyout_mw": 0, "net_revenue": 1},
            from_="2025-07",
            to="2025-07",
        ),
    ],
    ids=lambda one: one["type"],
)
def test_mw_that_went_elsewhere_cannot_be_offered(elsewhere):
    assert check([*pivotal(), elsewhere], (70, 0), ptid="200001")["complies"] is True
    answer = check([*pivotal(), elsewhere], ("70.1", 0), ptid="200001")
    assert (answer["kinds"], answer["points"]) == (["mw_conflict"], [(70, 0)])


def test_an_offer_may_not_name_more_of_an_scr_than_is_enrolled():
    answer = check([rip(), enrolled("S1", 30, 12), enrolled("S2", 70, 4)], (100, 12), scr_mw={"S2": 100})
    assert (answer["kinds"], answer["cheapest_compliant"]["scr_mw"]) == (["mw_conflict"], {"S2": "70"})


def test_without_its_qualified_ucap_an_offer_gets_no_verdict():
    answer = check([*pivotal(), resource("200002", "OTHER")], (900, 0), ptid="200002")
    assert (answer["complies"], "qualified UCAP" in answer["missing"][0]) == (None, True)


def test_the_offers_of_a_file_are_checked_together(capwatch):
    capwatch.ingest([*easy(), rip(), enrolled()])
    halves = [offer("2025-07", "900001", (60, 12), offer=name) for name in "ab"]
    answer = capwatch("check-offer", capwatch.file(halves, "halves.jsonl"))
    assert (answer["complies"], [one["kind"] for one in answer["problems"]]) == (False, ["mw_conflict"])
    assert answer["offers"][0]["cheapest_compliant"]["points"] == [{"mw": "40", "price": "12.00"}]


_PAIRS = st.lists(st.tuples(st.integers(1, 9), st.integers(0, 6)), min_size=1, max_size=4)


@given(_PAIRS, _PAIRS)
def test_the_check_agrees_with_what_submitting_finds(scrs, points):
    held = [rip(), *(enrolled(f"S{n}", mw, floor) for n, (mw, floor) in enumerate(scrs))]
    answer = check_offer(history(*held), draft_offer(offer("2025-07", "900001", *points)))
    fits = sum(mw for mw, _ in points) <= sum(mw for mw, _ in scrs)
    assert answer["complies"] == (fits and not history(*held, offer("2025-07", "900001", *points)).findings())
    if not answer["complies"]:
        assert history(*held, answer["cheapest_compliant"]).findings() == []


def test_check_offer_takes_options_or_a_file_and_replaces_the_submitted_offer(capwatch, tmp_path):
    capwatch.ingest(below_floor())
    before = capwatch("verify")["head"]
    assert capwatch("check-offer", "--ptid", "900001", "--month", "2025-07", "--point", "100@12")["complies"]
    (tmp_path / "offer.json").write_text(json.dumps({"ptid": 900001, "points": [{"mw": 100, "price": 3}]}))
    answer = capwatch("check-offer", tmp_path / "offer.json")
    assert (answer["month"], answer["cheapest_compliant"]["points"]) == ("2025-08", [{"mw": "100", "price": "12.00"}])
    assert "does NOT comply" in capwatch.run("check-offer", tmp_path / "offer.json").out
    assert capwatch.run("check-offer", "--ptid", "900001", "--point", "100").code == 2
    assert capwatch.run("check-offer", "--ptid", "900001", "--point", "x@1").code == 1
    assert capwatch.run("check-offer", "--ptid", "900002", "--point", "1@1").code == 1
    assert capwatch("verify")["head"] == before


def changes(answer):
    return [(one["change"], one["kind"], one["amount_before"], one["amount_after"]) for one in answer["changes"]]


def test_a_rule_change_moves_the_dollars_and_not_the_log(capwatch):
    capwatch.ingest(below_floor())
    before = capwatch("verify")["head"]
    answer = capwatch("what-if", "--set", "scr_floor.multiplier=2")
    assert changes(answer) == [("changed", "scr_below_floor", "150000.00", "200000.00")]
    assert answer["difference"] == "50000.00"
    assert changes(capwatch("what-if", "--set", "scr_floor.multiplier=2", "--from", "2025-08")) == []
    assert capwatch("what-if", "--set", "scr_floor.applies=false")["difference"] == "-150000.00"
    assert "50,000.00" in capwatch.run("what-if", "--set", "scr_floor.multiplier=2").out
    assert "did you mean" in capwatch.run("what-if", "--set", "scr_floor.multiplyer=2").err
    assert capwatch("verify")["head"] == before


def test_a_what_if_foretells_what_ingesting_does(capwatch):
    capwatch.ingest(below_floor())
    more = capwatch.file([enrolled(mw=200), offer("2025-07", "900001", (200, 0))], "more.jsonl")
    (change,) = capwatch("what-if", more)["changes"]
    capwatch("ingest", more)
    assert (change["amount_after"], [change["after"]]) == ("600000.00", capwatch("findings"))  # 1.5 × $2 × 200,000 kW
    assert capwatch("what-if", more)["changes"] == []


def test_supposed_events_need_no_id_and_may_not_take_one(capwatch, tmp_path):
    capwatch.ingest(below_floor())
    (tmp_path / "bare.jsonl").write_text(json.dumps(offer("2025-07", "900001", (100, 12))))
    assert changes(capwatch("what-if", tmp_path / "bare.jsonl")) == [
        ("withdrawn", "scr_below_floor", "150000.00", None)
    ]
    (submitted,) = capwatch("log", "--type", "offer.submitted")
    assert capwatch("what-if", "--retract", submitted["id"])["difference"] == "-150000.00"
    assert "is taken" in capwatch.run("what-if", "--event", json.dumps(rip(id=submitted["id"]))).err
    (tmp_path / "bare.jsonl").write_text(json.dumps(offer("2025-07", "900001", (-1, 12))))
    assert "line 1: points[0].mw" in capwatch.run("what-if", tmp_path / "bare.jsonl").err


def test_a_published_auction_is_cleared_again_unless_its_result_is_kept(capwatch):
    award = event("award.published", month="2025-07", ptid="900001", mw=100)
    capwatch.ingest([*below_floor(), cleared("2025-07", prices=PRICES), award])
    half = ("--event", json.dumps(offer("2025-07", "900001", (60, 0))))
    answer = capwatch("what-if", *half)
    assert changes(answer) == [("changed", "scr_below_floor", "150000.00", "54000.00")]  # 1.5 × $0.60 × 60,000 kW
    assert {"month": "2025-07", "zone": "NYC", "before": "10.00", "after": "10.40"} in answer["prices"]
    assert ("new", "price_mismatch", None, None) in changes(capwatch("what-if", *half, "--keep-published"))


def own_data(zones=PRICES, prices=PRICES, points=((100, 0),)):
    curves = [one for one in easy() if one.get("zone") in zones]
    return [
        *curves,
        rip(),
        enrolled(),
        offer("2025-07", "900001", *points),
        cleared("2025-07", prices=prices, offers=9),
    ]


@pytest.mark.parametrize(
    ("zones", "prices"), [(PRICES, PRICES), (["NYC"], PRICES), (PRICES, {"NYC": 10}), (["NYC"], {"NYC": 10})]
)
def test_a_supplier_alone_estimates_what_the_whole_book_gives(capwatch, zones, prices):
    capwatch.ingest(own_data(zones, prices))
    assert [one["amount"] for one in capwatch("findings", "--kind", "scr_below_floor")] == [None]
    before, answer = capwatch("verify")["head"], capwatch("estimate")
    (finding,) = answer["findings"]
    assert (finding["price_impact"], finding["amount"], finding["estimate"]) == ("1.00", "150000.00", True)
    assert (answer["exposure"], answer["inferred"][0]["rest_mw"]["NYC"]) == ("150000.00", "10700")
    assert capwatch.run("estimate").out.startswith("ESTIMATE")
    assert capwatch("verify")["head"] == before


def test_an_estimate_without_the_zones_curve_is_unknown_and_not_zero(capwatch):
    capwatch.ingest(own_data(zones=["NYCA"]))
    answer = capwatch("estimate")
    (finding,) = answer["findings"]
    assert (finding["amount"], finding["price_impact"], answer["not_estimated"]) == (None, None, 1)
    assert "NYC demand curve" in finding["missing"]


def test_an_estimate_is_too_high_where_a_rival_offered_just_above_the_price(capwatch):
    """Truly the rival's $10.20 would have set the price: 2%, so no charge."""
    rival = [resource("200001", "GEN"), offer("2025-07", "200001", (300, "10.20"))]
    truth = history(*below_floor(), *rival).findings()
    capwatch.ingest(own_data())
    assert [(one.price_impact, one.outcome) for one in truth] == [(Decimal("0.20"), "no_charge")]
    assert capwatch("estimate")["findings"][0]["price_impact"] == "1.00"


def test_a_supplier_can_suppose_another_offer_or_a_coming_price(capwatch):
    capwatch.ingest([*own_data(), offer("2025-08", "900001", (100, 0))])
    answer = capwatch("what-if", "--estimate", "--event", json.dumps(offer("2025-07", "900001", (60, 0))))
    assert (answer["estimate"], changes(answer)) == (True, [("changed", "scr_below_floor", "150000.00", "54000.00")])
    coming = json.dumps(cleared("2025-08", prices={"NYC": "11.40"}))
    # Only $0.60 of the $1.00: at $12 the SCR's own offer sets the price.
    assert changes(capwatch("what-if", "--estimate", "--event", coming))[0][3] == "90000.00"
