"""Two markets differ only in a rival's secrets. A participant must not be able to tell them apart, on any route."""

import re
from itertools import count, cycle, product

import pytest

from capwatch.events.codec import fact_types
from capwatch.projections.engine.answers import Answer
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.access.ownership import PUBLIC
from capwatch.services.access.tokens import revoke_token
from capwatch.services.access.visible import visible
from capwatch.services.http.guard import roles_of
from support.market import amended, below_floor, cleared, easy, enrolled, event, history, offer, resource, rip
from support.rivals import RIVALS_NAMES, SECRETS, let_notices_run, post, secrets_in, twin_sites, without_random_ids
from support.routes import example, operations, queries, routes, subjects, urls
from support.web import ok

pytestmark = pytest.mark.xdist_group("twins")
OPEN_TO_ALL = {"/healthz", "/openapi.json", "/sign-in", "/sign-out", "/static"}


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    with twin_sites(tmp_path_factory) as sites:
        yield sites


def bodies(path, operation=None):
    if path == "/v1/check-offer":
        variants = [{}, {"scr_mw": {"R-SITE": 100}}, {"party": "RIVAL-DR"}]
        return [offer("2025-07", ptid, (100, 0), **more) for ptid in ("900001", "800001") for more in variants]
    probes = [
        event("event.retracted", event="rival-offer"),
        offer("2025-07", "900001", (1, 1), id="rival-offer"),
        offer("2025-07", "800001", (100, 0)),
        enrolled("R-SITE", floor=30, ptid="800001"),
        rip("800001", "RIP-A"),
        event("affiliation.declared", party="RIP-A", affiliate="RIVAL-DR", from_="2025-05"),
        amended("scr_floor.multiplier", 2),
        cleared("2025-08"),
        cleared("2025-08", prices={"NYC": 11}),
        # A higher requirement climbs the supply curve, up to the rival's price.
        next(one for one in easy() if one.get("zone") == "NYC") | {"ucap_requirement_mw": 10_700, "from": "2025-07"},
    ]
    return [{"events": [probe]} for probe in probes] if path == "/v1/what-if" else [example(operation)]


def requests(site, role):
    """For every route that is open to the role: requests about the participant's own subjects and its rival's."""
    known = subjects(site, ["2025-07", "2025-08"])
    known["resource"] = ["900001", "800001", "800002"]
    known["party"] = ["RIP-A", "RIVAL-DR", "RIVAL-GEN"]
    tried = {
        "month": ["2025-05", "2025-07"],
        "party": ["RIVAL-DR"],
        "scr": ["R-SITE"],
        "ptid": ["800002"],
        "finding": known["findings"][:3],
        "format": ["csv"],
        "known_at": ["2026-01-01T00:00:30Z"],
        "stated_at": ["2026-01-01T00:02:00Z"],
        "at_position": [115],
        "keep_published": [True],
        "other_readings": [True],
    }
    for method, path, operation in operations(site):
        if role in operation["x-roles"]:
            (plain, *filtered), asked = (
                queries(operation, tried),
                list(product(urls(path, known), bodies(path, operation))),
            )
            yield from ((method, url, plain, body) for url, body in asked)
            # The subjects take the parameters in turn.
            yield from ((method, url, query, body) for query, (url, body) in zip(filtered, cycle(asked)))


@pytest.mark.slow
def test_no_route_tells_a_participant_anything_of_a_rivals_offers_or_terms(twins):
    answered = set()
    for method, url, query, body in requests(twins[0], "participant"):
        if url == "/v1/me":
            continue
        first, second = (site.us.request(method, url, params=query, json=body) for site in twins)
        asked = f"{method} {url} {query} {body}"
        assert first.status_code < 500, asked
        assert first.status_code == second.status_code, asked
        assert without_random_ids(first.text) == without_random_ids(second.text), asked
        assert secrets_in(first.text, asked) == [], asked
        if first.status_code == 200:
            answered.add(url)
    assert len(answered) >= 25


def test_a_field_that_is_not_listed_is_blanked_however_deep_it_lies():
    class Secret(Answer):
        price: str | None
        offers: list[str]

    class Richer(FindingAnswer):
        marginal_price: str | None
        book: list[Secret]
        sum: Secret

    secret = Secret(price="15.43", offers=["RIVAL"])
    (finding,) = history(*below_floor()).findings()
    shown = visible(Richer.of(finding, marginal_price="15.43", book=[secret], sum=secret)).to_data()
    assert (shown["marginal_price"], shown["book"], shown["sum"]) == (None, [], {"price": None, "offers": []})
    assert shown["amount"] == "150000.00"


def test_no_public_event_names_a_party_or_a_resource():
    names = {"party", "responsible_party", "lse", "ptid", "scr", "sale", "finding"}
    assert [name for name in PUBLIC if names & fact_types()[name].model_fields.keys()] == []


def test_the_monitor_sees_each_of_those_secrets(twins):
    site = twins[0]
    seen = site.monitor.get("/v1/log").text
    assert [word for word in SECRETS[0] + RIVALS_NAMES if word not in seen] == []
    climbing = bodies("/v1/what-if")[-1]
    assert SECRETS[0][2] in [one["after"] for one in ok(site.monitor.post("/v1/what-if", json=climbing))["prices"]]


def test_no_token_no_data_and_a_route_that_names_no_role_refuses_all_but_the_monitor(twins):
    site = twins[0]
    revoked = site.client("monitor")
    revoke_token(site.store, revoked.token["id"], "test")
    strangers = [site.anonymous(), site.anonymous(headers={"Authorization": "Bearer cw_guess"}), revoked]
    clients, browser = {"participant": site.us, "ingest": site.client("ingest")}, site.console()
    walked = [route for route in routes(site.app) if route[1] not in OPEN_TO_ALL]
    for method, path, endpoint in walked:
        url = re.sub(r"\{\w+\}", "1", path)
        if path.startswith("/v1/"):
            assert {one.request(method, url).status_code for one in [*strangers, browser]} == {401}, path
            others = [client for role, client in clients.items() if role not in roles_of(endpoint)]
            assert all(client.request(method, url).status_code == 403 for client in others), path
        else:
            sent = {one.request(method, url).headers.get("location", "")[:8] for one in [*strangers, *clients.values()]}
            assert sent == {"/sign-in"}, path
    assert {path for _, path, endpoint in walked if "ingest" in roles_of(endpoint)} == {"/v1/events", "/v1/me"}
    posts = {path for method, path, endpoint in walked if method == "POST" and "participant" in roles_of(endpoint)}
    assert posts == {
        "/v1/check-offer",
        "/v1/what-if",
        "/v1/findings/{id}/dispute",
        "/v1/findings/{id}/dispute/withdraw",
    }


def test_a_participant_does_see_its_own(twins):
    us = twins[0].us
    july, august = ok(us.get("/v1/findings"))["items"]
    assert (july["party"], july["amount"], august["outcome"]) == ("RIP-A", "150000.00", "warning")
    explained = ok(us.get(f"/v1/findings/{july['id']}"))
    assert "150,000.00" in explained["steps"][-1]["text"]
    assert {"offer.submitted", "scr.enrolled", "demand_curve.posted"} <= {one["type"] for one in explained["inputs"]}
    assert [one["amount"] for one in ok(us.get("/v1/notices"))["items"]] == ["150000.00"]
    assert ok(us.get("/v1/ledger"))["balance"] == "150000.00"
    assert ok(us.get("/v1/auctions/2025-07"))["awards"] == {"900001": "100"}
    assert ok(us.get("/v1/auctions/2025-08"))["prices"] == {}
    assert [one["scr"] for one in ok(us.get("/v1/status/scr"))["items"]] == ["MOVER", "S1"]
    assert len(ok(us.get("/v1/log?type=offer.submitted"))["items"]) == 2
    assert ok(us.get("/v1/estimate"))["exposure"] == "150000.00"
    assert ok(us.post("/v1/check-offer", json=offer("2025-08", "900001", (100, 12))))["complies"] is True
    supposed = ok(us.post("/v1/what-if", json={"events": [amended("scr_floor.multiplier", 2)]}))
    assert (supposed["estimate"], supposed["difference"]) == (True, "50000.00")


@pytest.mark.parametrize(
    ("path", "rivals"),
    [("status/scr", "R-SITE"), ("status/resource", "800002"), ("status/party", "RIVAL-DR"), ("status/sale", "R-SALE")],
)
def test_a_rivals_subject_looks_like_one_that_does_not_exist(twins, path, rivals):
    theirs, nobodys = (twins[0].us.get(f"/v1/{path}/{name}") for name in (rivals, "NOBODY"))
    assert (theirs.status_code, theirs.text.replace(rivals, "NOBODY")) == (404, nobodys.text)


def _offences():
    months = ("2025-06", "2025-09")
    return [*easy(), rip(), enrolled(), offer(months, "900001", (100, "0.77")), cleared(months)]


def test_an_affiliate_sees_only_the_months_in_which_it_was_one(site):
    link = event("affiliation.declared", party="PARENT", affiliate="RIP-A", from_="2025-07", to="2025-08")
    post(
        site,
        [*_offences(), enrolled(floor="12.34", from_="2025-06"), enrolled(floor=13, from_="2025-09"), link],
        count(),
    )
    parent, inside = site.participant("PARENT"), ["2025-07", "2025-08"]
    for path in ("findings", "notices", "penalties", "log?type=offer.submitted"):
        assert [one["month"] for one in ok(parent.get(f"/v1/{path}"))["items"]] == inside, path
    assert [one["minimum_payment"] for one in ok(parent.get("/v1/log?type=scr.enrolled"))["items"]] == ["12.34"]
    codes = [parent.get(f"/v1/status/scr/S1?month=2025-{n:02}").status_code for n in range(6, 10)]
    assert codes == [404, 200, 200, 404]


def test_looking_back_does_not_revive_an_affiliation_or_a_registration_that_was_a_mistake(site):
    numbers = count()
    link = event("affiliation.declared", id="mistake", party="OUTSIDER", affiliate="RIP-A", from_="2025-05")
    then = post(site, [*_offences(), link, rip(party="OUTSIDER", id="another")], numbers)["position"]
    outsider = site.participant("OUTSIDER")
    (finding,) = ok(outsider.get("/v1/findings?month=2025-07"))["items"]
    assert "0.77" in finding["summary"]
    post(site, [event("event.retracted", event=id_) for id_ in ("mistake", "another")], numbers)
    for path in (
        "findings",
        f"findings/{finding['id']}",
        f"findings/{finding['id']}/history",
        "notices",
        "log",
        "status/scr",
        "status",
        "estimate",
    ):
        for query in ({}, {"at_position": then}):
            text = outsider.get(f"/v1/{path}", params=query).text
            assert ("0.77" in text, "12.00" in text) == (False, False), (path, query)


def test_a_share_of_a_rivals_penalty_does_not_say_whose(site):
    numbers = count()
    post(site, [*_offences(), resource("200001", "GEN"), offer("2025-07", "200001", (10, 0))], numbers)
    (finding,) = ok(site.monitor.get("/v1/findings?month=2025-07"))["items"]
    paid = event("penalty.paid", finding=finding["id"], reference="wire", amount=finding["amount"], on="2026-03-01")
    let_notices_run(site, numbers, paid)
    gen = site.participant("GEN")
    assert ok(gen.get("/v1/ledger"))["credit"] == finding["amount"]
    assert ok(gen.get("/v1/ledger", params={"finding": finding["id"]}))["items"] == []
    assert "penalty.distributed" in gen.get("/v1/log").text
    assert not re.search(f"{finding['id']}|RIP-A|scr_below", gen.get("/v1/ledger").text + gen.get("/v1/log").text)


def test_an_scr_that_changes_rip_brings_its_count_but_not_its_past(site):
    year, after = ("2025-05", "2026-04"), "2026-05"
    before = [rip("800001", "RIVAL-DR"), enrolled(floor=5, ptid="800001"), offer(year, "800001", (100, 5))]
    moved = [rip(), enrolled(from_=after), offer(after, "900001", (100, 0)), cleared(("2025-05", after))]
    post(site, [*easy(), *before, *moved], count())
    us = site.participant("RIP-A")
    status = ok(us.get("/v1/status/scr/S1"))
    assert (status["state"], status["months_cleared"], status["months_counted"]) == ("released", 12, [])
    assert us.get("/v1/status/scr/S1?month=2026-04").status_code == 404
    assert site.participant("RIVAL-DR").get("/v1/status/scr/S1").status_code == 404
    assert ok(us.get("/v1/estimate"))["findings"] == []
