"""Notices and explanations, on $150,000 for 100 MW offered at $0 against a $12 floor."""

from support.market import below_floor, enrolled, event, offer, rip

JULY = "2025-07"


def sent(capwatch):
    return [(one["action"], one["party"], one["amount"]) for one in capwatch("notices")]


def test_a_notice_names_the_offer_the_scr_the_impact_the_amount_and_the_clause(capwatch):
    capwatch.ingest(below_floor())
    (notice,) = capwatch("notices")
    letter = " ".join(notice["text"].split())
    for part in ("RIP-A", "PTID 900001", "100 MW at $0.00", "SCR S1", "$1.00/kW-month", "$150,000.00", "23.4.5.7.5"):
        assert part in letter
    assert capwatch("findings", "--at-position", notice["as_of"])[0]["amount"] == "150000.00"


def test_a_warning_sends_nothing(capwatch):
    capwatch.ingest(below_floor()[:-1])
    assert ([one["outcome"] for one in capwatch("findings")], sent(capwatch)) == (["warning"], [])


def test_each_change_gives_one_notice_and_no_change_gives_none(on_each):
    on_each.ingest(below_floor())
    on_each.ingest([offer(JULY, "900001", (80, 0), (20, 12))])  # 1.5 × $0.80 × 80 MW
    on_each.ingest([offer(JULY, "900001", (80, 0), (20, 12)), rip("900009")])
    on_each("rebuild")
    on_each.ingest([offer(JULY, "900001", (100, 12))])
    assert sent(on_each) == [
        ("issued", "RIP-A", "150000.00"),
        ("revised", "RIP-A", "96000.00"),
        ("withdrawn", "RIP-A", None),
    ]


def test_when_the_party_changes_the_new_notice_names_the_old_finding(capwatch):
    capwatch.ingest(below_floor())
    capwatch.ingest([rip(party="RIP-B")])
    old, withdrawn, new = capwatch("notices")
    assert (withdrawn["action"], withdrawn["party"], new["party"]) == ("withdrawn", "RIP-A", "RIP-B")
    assert new["replaces"] == [old["finding"]]


def test_a_backfill_finds_without_telling_even_when_the_finding_changes(on_each):
    on_each.ingest(below_floor(), "--backfill")
    on_each.ingest([enrolled("S2", ptid="900002"), rip("900002")])
    on_each("rebuild")
    on_each.ingest([rip("900003")])
    assert (len(on_each("findings")), sent(on_each)) == (1, [])
    on_each.ingest([offer(JULY, "900001", (80, 0), (20, 12))])
    assert (on_each("findings")[0]["amount"], sent(on_each)) == ("96000.00", [])


def test_an_explanation_cites_each_input_by_an_id_in_the_log_and_shows_each_step(capwatch):
    capwatch.ingest([*below_floor(), event("rule.amended", parameter="scr_floor.multiplier", value=2, from_=JULY)])
    told = capwatch("explain", capwatch("findings")[0]["id"])
    logged = {entry["id"]: entry["type"] for entry in capwatch("log")}
    assert all(logged[one["event"]] == one["type"] for one in told["inputs"] + told["book"])
    cited = {"offer.submitted", "scr.enrolled", "resource.registered", "demand_curve.posted", "rule.amended"}
    assert cited <= {one["type"] for one in told["inputs"]}
    assert {"12", "100", "1", "200000"} <= {step["value"] for step in told["steps"]}
    assert "scr_floor.dearest_points" in [reading["name"] for reading in told["readings"]]
    assert "2 × $1.00/kW-month × 100 MW" in capwatch.run("explain", told["id"]).out
