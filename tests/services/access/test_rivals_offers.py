"""Change a rival's offer. If the published results and a participant's notices stay, so does all that it can read."""

import json
import re
import tempfile
from contextlib import ExitStack, contextmanager
from itertools import count

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from capwatch.projections.market.spot import spot
from capwatch.services.access.tokens import create_token
from capwatch.services.store.database import Store
from capwatch.tariff.exact import cents
from support.market import amended, certified, cleared, easy, enrolled, event, history, offer, resource, rip
from support.rivals import post
from support.routes import operations, queries, subjects, urls
from support.web import ok, serving

JULY, AUGUST = "2025-07", "2025-08"
# One offers below its floor, one leaves MW unoffered and exports, and one does nothing wrong and part-owns the rival.
PARTICIPANTS = {"RIP-A": "900001", "PIVOTAL": "200001", "BYSTANDER": "200002"}
SALE = {"sale": "EXPORT", "ptid": "200001", "ucap_mw": 50, "buyout_mw": 50, "net_revenue": 1, "to": AUGUST}
PARTIES = [
    *(rip(), enrolled(), offer((JULY, AUGUST), "900001", (100, 0))),
    *(resource("200001", "PIVOTAL"), event("ucap.qualified", ptid="200001", ucap_mw=150, from_="2025-05")),
    event("pivotal.determined", party="PIVOTAL", zone="NYC", pivotal=True, from_="2025-05"),
    *(offer((JULY, AUGUST), "200001", (60, 0)), event("external_sale.reported", **SALE, from_=JULY)),
    *(resource("200002", "BYSTANDER"), offer((JULY, AUGUST), "200002", (20, 0), (30, 9))),
    *(resource("800001", "RIVAL"), event("ucap.qualified", ptid="800001", ucap_mw=900, from_="2025-05")),
    event("control.declared", party="BYSTANDER", ptid="800001", basis="ownership", share="0.1", from_="2025-05"),
]

_PRICES = st.sampled_from(["0", "5", "8.50", "9", "9.37", "9.80", "10.20", "15"])
_OFFERS = st.lists(st.tuples(st.integers(1, 300), _PRICES), min_size=1, max_size=3)
_WORLDS = {"first": _OFFERS, "second": _OFFERS, "published": st.sampled_from(["first's", "others", "none"])}


def batches(rivals, published, approval):
    """Each is posted alone, so that a look-back can fall between any two."""
    amendments = [amended("notice.needs_approval", True)] * approval
    rival = offer((JULY, AUGUST), "800001", *rivals)
    return [[*easy(), *amendments, *PARTIES], [rival], [cleared(JULY, **published)]]


def published_result(rivals, which):
    if which != "first's":
        return {"prices": {"NYCA": 2, "G-J": 2, "NYC": "7.77", "LI": 6}} if which == "others" else {}
    clearing = spot(history(*easy(), *PARTIES, offer(JULY, "800001", *rivals)).context(JULY)).clearing
    return {"prices": {zone: str(cents(price)) for zone, price in clearing.prices.items()}}


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    with ExitStack() as stack:
        yield [stack.enter_context(serving(str(tmp_path_factory.mktemp("world") / "unused.db"))) for _ in range(2)]


@contextmanager
def holding(site, events):
    """The site on a new database of these batches."""
    with tempfile.TemporaryDirectory() as folder, Store(f"{folder}/world.db") as store:
        site.store = site.app.state.store = store
        sign_in(site.monitor, store, "monitor")
        numbers, site.times = count(), []
        for batch in events:
            post(site, batch, numbers)
            site.times.append(store.now().isoformat())
        yield


def sign_in(client, store, role, party=None):
    client.headers["Authorization"] = f"Bearer {create_token(store, role, 'holder', 'test', party)['token']}"


def apart_from_positions(response):
    """The log's positions count everyone's events and our decisions on them, and so do the ids made from them."""
    text = re.sub(r'"(position|as_of)":\d+', "", response.text)
    return response.status_code, re.sub(r"(capwatch:\w+:F-[\w-]+):[\w-]+", r"\1", text)


def questions(site, ptid, known):
    bodies = {
        "/v1/check-offer": [offer(AUGUST, ptid, (50, 1))],
        "/v1/what-if": [
            {"events": [one]}
            for one in (offer(JULY, ptid, (40, 0)), cleared(AUGUST), amended("scr_floor.multiplier", 2))
        ],
    }
    for method, path, operation in operations(site):
        about_a_market = not path.startswith(("/v1/me", "/v1/rules", "/v1/notices/", "/v1/log/stream"))
        if "participant" in operation["x-roles"] and about_a_market and (method == "get" or path in bodies):
            tried = {
                "state": ["awaiting_approval"] * (path == "/v1/penalties"),
                "month": [JULY] * (path == "/v1/status/resource"),
            }
            tried["known_at"] = site.times[1:2] * path.startswith(("/v1/auctions", "/v1/log"))
            for url in urls(path, known):
                for body in bodies.get(path, [None]):
                    yield from ((method, url, query, body) for query in queries(operation, tried))


def reads(site, party, asked):
    client = site.monitor
    sign_in(client, site.store, "participant", party)
    answers = (client.request(method, url, params=query, json=body) for method, url, query, body in asked)
    return [apart_from_positions(one) for one in answers]


def check(sites, first, second, published, approval):
    result = published_result(first, published)
    with holding(sites[0], batches(first, result, approval)), holding(sites[1], batches(second, result, approval)):
        known = subjects(sites[0], [JULY, AUGUST])
        found = [one for site in sites for one in ok(site.monitor.get("/v1/findings"))["items"]]
        charged = {party: sorted({one["id"] for one in found if party in one["parties"]}) for party in PARTICIPANTS}
        compared = []
        for party, ptid in PARTICIPANTS.items():
            notices = [reads(site, party, [("get", "/v1/notices", {}, None)]) for site in sites]
            if notices[0] == notices[1]:
                asked = list(
                    questions(
                        sites[0], ptid, known | {"resource": [ptid], "party": [party], "findings": charged[party]}
                    )
                )
                for question, one, other in zip(asked, *(reads(site, party, asked) for site in sites), strict=True):
                    assert one == other, f"{party} {json.dumps(question)}"
                    assert one[0] < 500, question
                compared.append(party)
        assert "BYSTANDER" in compared


@pytest.mark.slow
@settings(max_examples=1, phases=[Phase.explicit, Phase.generate])
@given(**_WORLDS, approval=st.booleans())
@example(first=[(200, "9")], second=[(250, "8.50")], published="first's", approval=True)
@example(first=[(50, "0")], second=[(90, "0")], published="none", approval=False)
def test_a_rivals_offer_changes_nothing_that_a_participant_reads(sites, first, second, published, approval):
    check(sites, first, second, published, approval)


@pytest.mark.long
@settings(max_examples=60, phases=[Phase.generate])
@given(**_WORLDS, approval=st.booleans())
def test_nor_does_it_in_many_more_markets(sites, first, second, published, approval):
    check(sites, first, second, published, approval)


def test_an_unreconciled_auction_shows_a_participant_only_the_published_prices(site):
    numbers = count()
    for batch in batches([(200, "9.37")], published_result([], "others"), False):
        post(site, batch, numbers)
    assert ok(site.monitor.get(f"/v1/auctions/{JULY}"))["prices"]["NYC"] != "7.77"
    ours = ok(site.participant("BYSTANDER").get(f"/v1/auctions/{JULY}"))
    assert (ours["prices"]["NYC"], ours["cleared_mw"], ours["reconciled"]) == ("7.77", {}, None)
    assert ours["awards"] == {"200002": "20"}  # Its 30 MW at $9 are above the published price.


def test_a_finding_that_awaits_approval_is_pending_to_its_payer(site):
    post(site, [*easy(), amended("notice.needs_approval", True), *PARTIES[:3], cleared(JULY)], count())
    us = site.participant("RIP-A")
    july = ok(us.get(f"/v1/findings?month={JULY}"))["items"]
    assert [(one["outcome"], one["amount"], one["price_impact"]) for one in july] == [("review", None, None)]
    assert "150" not in us.get(f"/v1/findings/{july[0]['id']}").text.replace(july[0]["id"], "")
    assert ok(us.get("/v1/penalties"))["items"] == []
    ok(site.monitor.post(f"/v1/months/{JULY}/approve", json={}))
    assert [one["amount"] for one in ok(us.get("/v1/penalties"))["items"]] == ["150000.00"]


def test_a_settlements_reason_reaches_the_payer_only_with_its_notice(site):
    numbers, reason = count(), "Agreed after a long-running exchange of letters. " * 3 + "Hush."
    unreconciled = cleared(JULY, **published_result([], "others"))
    post(site, [*easy(), amended("notice.needs_approval", True), *PARTIES[:3], unreconciled], numbers)
    us = site.participant("RIP-A")
    route = "/v1/findings/" + ok(us.get(f"/v1/findings?month={JULY}"))["items"][0]["id"]
    ok(site.monitor.post(f"{route}/settle", json={"reason": reason, "amount": "4242"}))
    assert [path for path in (route, "/v1/findings", "/v1/log") if "Hush" in us.get(path).text] == []
    ok(site.monitor.post(f"{route}/approve", json={}))
    assert ok(us.get(route))["summary"].endswith(f"The review is settled: {reason}")


def test_that_an_amount_is_blocked_does_not_tell_of_one_before_its_notice(site):
    """Its 900 MW make it pivotal by our own test alone, which blocks a penalty but not a finding of no charge."""
    plant = [resource("200001", "BIG"), event("ucap.qualified", ptid="200001", ucap_mw=900, from_="2025-05")]
    plant.append(certified(JULY, "100001", 9900))  # Without it, NYC is 100 MW short.
    post(site, [*easy(), amended("notice.needs_approval", True), *plant, cleared(JULY)], count())
    asked = f"/v1/findings?month={JULY}&party=BIG"
    ((whole,), (own,)) = (ok(one.get(asked))["items"] for one in (site.monitor, site.participant("BIG")))
    assert (whole["outcome"], bool(whole["blocked"])) == ("penalty", True)
    assert (own["outcome"], own["blocked"]) == ("review", None)
