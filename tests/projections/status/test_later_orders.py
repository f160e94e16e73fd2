"""FERC's later orders: the list, the amendments, their effect on SCRs, and the caution until they are settled."""

import pytest

from support.market import amended, below_floor, enrolled, event, offer, rip
from support.web import ok, serving

STATE_PROGRAM = [{"amount": 3, "state_program": True}]


def load_orders(capwatch, name="orders.jsonl"):
    capwatch("rules", "--later-orders", "--export", capwatch.folder / name)
    return capwatch("ingest", capwatch.folder / name)


def states(capwatch):
    return {one["date"]: one["state"] for one in capwatch("rules", "--later-orders") if one["amendments"]}


def caution(capwatch):
    return capwatch("explain", capwatch("findings")[0]["id"])["later_orders"]


def test_the_list_gives_each_orders_date_citation_and_certainty(capwatch):
    listed = {one["date"]: one for one in capwatch("rules", "--later-orders")}
    cited = {"2015-03-19": "150 FERC ¶ 61,208", "2017-02-03": "158 FERC ¶ 61,137", "2020-02-20": "170 FERC ¶ 61,120"}
    assert {day: listed[day]["citation"] for day in cited} == cited
    assert (listed["2022-05-11"]["citation"], listed["2022-05-11"]["certainty"]) == ("179 FERC ¶ 61,102", "reported")
    assert set(states(capwatch).values()) == {"open"}


@pytest.mark.parametrize("name", ["orders.jsonl", "orders.json", "orders.csv", "orders.xlsx"])
def test_the_export_loads_once_and_withdraws_a_2025_penalty(capwatch, name):
    capwatch.ingest(below_floor())
    assert (load_orders(capwatch, name)["accepted"], load_orders(capwatch, name)["accepted"]) == (5, 0)
    assert (capwatch("findings"), set(states(capwatch).values())) == ([], {"loaded"})
    assert "scr_floor.applies from June 2022" in " ".join(capwatch("notices")[-1]["text"].split())


def test_the_2017_exemption_covers_new_scrs_only(capwatch):
    firsts = {"OLD": "2017-02", "FIRST": "2017-03", "LAST": "2020-02", "LATE": "2020-03"}
    for ptid, (scr, month) in enumerate(firsts.items(), 1):
        joined = [rip(str(ptid), from_="2017-01"), enrolled(scr, ptid=str(ptid), from_="2017-01")]
        capwatch.ingest([*joined, offer(month, str(ptid), (100, 12))])
    opening = event("scr.history_loaded", scr="OPENED", first_offer="2016-05", months_cleared=3, through="2017-12")
    capwatch.ingest([enrolled("OPENED", ptid="1", from_="2018-01"), opening])
    load_orders(capwatch)

    def standing(month):
        return [capwatch("status", "scr", scr, "--month", month)["state"] for scr in (*firsts, "OPENED")]

    assert standing("2018-07") == ["subject", "exempt", "exempt", "exempt", "subject"]
    assert standing("2022-05") == ["subject", "exempt", "exempt", "subject", "subject"]
    assert set(standing("2022-06")) == {"exempt"}
    assert "exempt as a new SCR" in capwatch("status", "scr", "FIRST", "--month", "2021-01")["reason"]


def test_state_programs_count_in_nyc_from_2015_and_in_zone_g_from_2020(capwatch):
    for ptid, zone in (("1", "J"), ("2", "G")):
        joined = enrolled(zone, ptid=ptid, from_="2014-05", benefits=STATE_PROGRAM)
        capwatch.ingest([rip(ptid, load_zone=zone, from_="2014-05"), joined])
    load_orders(capwatch)
    months = ("2015-03", "2015-04", "2020-05", "2020-06")
    floors = {scr: [capwatch("status", "scr", scr, "--month", month)["floor"] for month in months] for scr in "JG"}
    assert floors == {"J": ["12.00", "15.00", "15.00", "15.00"], "G": ["12.00", "12.00", "12.00", "15.00"]}


def test_a_finding_carries_the_caution_until_the_orders_are_declined(capwatch):
    capwatch.ingest(below_floor())
    assert (caution(capwatch)["orders"], caution(capwatch)["amount"]) == (["2022-demand-response-exempt"], "150000.00")
    assert "179 FERC" in " ".join(capwatch.run("explain", capwatch("findings")[0]["id"]).out.split())
    capwatch("rules", "--later-orders", "--decline", "Counsel advises the older text.")
    assert (caution(capwatch), set(states(capwatch).values())) == (None, {"declined"})
    assert [one["amount"] for one in capwatch("notices")] == ["150000.00"]
    assert capwatch.run("rules", "--later-orders", "--decline", "Again.").code == 1


def test_the_users_own_amendment_loads_an_order_only_if_it_has_the_same_effect(capwatch):
    capwatch.ingest([amended("scr_floor.applies", False, "2021-01", to="2021-12")])
    assert states(capwatch)["2022-05-11"] == "open"
    capwatch.ingest([amended("scr_floor.applies", False, "2022-05")])
    assert states(capwatch)["2022-05-11"] == "loaded"


def test_the_orders_are_public(capwatch):
    capwatch.ingest(below_floor())
    with serving(capwatch.db) as site:
        assert ok(site.participant("RIP-A").get("/v1/rules/later-orders"))["items"] == capwatch(
            "rules", "--later-orders"
        )


@pytest.mark.parametrize(
    "words", [("--impact", "--later-orders"), ("5.14", "--impact"), ("--decline", "Why."), ("--export", "rules.jsonl")]
)
def test_options_that_do_not_go_together_are_refused(capwatch, words):
    assert capwatch.run("rules", *words).code == 2
