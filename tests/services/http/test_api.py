import csv
import io
import json
from datetime import UTC, datetime

import pytest

from support.market import below_floor, cleared, easy, enrolled, event, offer, rip, stamped
from support.web import ok, serving


def problem(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()


def test_posted_events_are_answered_for_at_once_on_each_database(db):
    with serving(db) as site:
        events = stamped(below_floor())
        feed = site.client("ingest", holder="iso-feed")
        assert ok(feed.post("/v1/events", json=events[:-1]))["accepted"] == len(events) - 1
        assert [one["outcome"] for one in ok(site.monitor.get("/v1/findings"))["items"]] == ["warning"]
        posted = ok(feed.post("/v1/events", json=events[-1]))
        found = ok(site.monitor.get("/v1/findings"))
        assert ([one["amount"] for one in found["items"]], found["next"]) == (["150000.00"], None)
        assert found["position"] == posted["position"]
        assert ok(feed.post("/v1/events", json=events))["duplicates"] == len(events)
        assert ok(site.monitor.get("/v1/log"))["items"][0]["source"] == f"token:{feed.token['id']}:iso-feed"
        assert ok(site.participant("RIP-A").get("/v1/status/scr/S1"))["floor"] == "12.00"


def test_numbers_are_read_exactly_in_an_array_and_in_json_lines(site):
    fields = '"type":"ucap.qualified","time":"2026-01-01T00:00:00Z","from":"2025-05","ucap_mw":123456.123456789'
    ok(site.monitor.post("/v1/events", content=f'[{{"id":"a","ptid":1,{fields}}}]'))
    lines = f'{{"id":"b","ptid":2,{fields}}}\n{{"id":"c","ptid":3,{fields}}}\n'
    ok(site.monitor.post("/v1/events", content=lines, headers={"Content-Type": "application/x-ndjson"}))
    logged = ok(site.monitor.get("/v1/log?type=ucap.qualified"))["items"]
    assert [one["ucap_mw"] for one in logged] == ["123456.123456789"] * 3


def test_a_batch_with_a_bad_event_adds_nothing_unless_told_to_skip(site):
    batch = stamped([rip(), enrolled(mw=-1), enrolled("S2", floor="cheap")])
    refused = problem(site.monitor.post("/v1/events", json=batch), 422)
    assert [(one["where"][:12], one["reason"].split(":")[0]) for one in refused["errors"]] == [
        ("body, item 2", "ucap_mw"),
        ("body, item 3", "minimum_payment"),
    ]
    assert ok(site.monitor.get("/v1/log"))["items"] == []
    assert ok(site.monitor.post("/v1/events?skip_bad=true", json=batch))["accepted"] == 1
    letters = ok(site.monitor.get("/v1/dead-letters"))["items"]
    assert json.loads(ok(site.monitor.get(f"/v1/dead-letters/{letters[1]['id']}"))["text"]) == batch[2]


def test_an_id_with_other_content_is_a_conflict(site):
    (first,) = stamped([rip()])
    ok(site.monitor.post("/v1/events", json=first))
    assert "is taken" in problem(site.monitor.post("/v1/events", json=first | {"load_zone": "K"}), 409)["detail"]


@pytest.mark.parametrize("body", [b"", b"{", b"[{},", b"null", b"\xff\xfe", b"[" * 100_000, b"[1]"], ids=range(7))
@pytest.mark.parametrize("path", ["/v1/events", "/v1/what-if", "/v1/check-offer"])
def test_a_body_that_is_no_event_is_refused(site, path, body):
    problem(site.monitor.post(path, content=body), 422)


def test_errors_are_problems_that_name_the_cause(site, capwatch):
    capwatch.ingest(below_floor())
    for path, status, words in [
        ("/v1/findings?month=July", 422, "month: expected a month"),
        ("/v1/findings?knownat=2026-01-01", 422, "knownat: unknown parameter"),
        ("/v1/findings?known_at=yesterday", 422, "not a time"),
        ("/v1/findings?kind=scr_below_flor", 422, "scr_below_floor"),
        ("/v1/findings?at_position=99999", 422, "the log ends at"),
        ("/v1/log/stream?type=offer", 422, "unknown event type"),
        ("/v1/status/scr/S9", 404, "S9"),
        ("/v1/nothing", 404, "Not Found"),
    ]:
        assert words in problem(site.monitor.get(path), status)["detail"]
    problem(site.monitor.delete("/v1/findings"), 405)
    problem(site.monitor.post("/v1/what-if", content=b" " * 1_000_001), 413)


def test_the_api_and_the_command_line_give_the_same_answers(site, capwatch):
    capwatch.ingest(below_floor())
    (finding,) = capwatch("findings")
    for words, path in {
        "status": "status",
        "status scr S1 --month 2025-07": "status/scr/S1?month=2025-07",
        "status resource 900001": "status/resource/900001",
        "status party RIP-A": "status/party/RIP-A",
        "auction 2025-07": "auctions/2025-07",
        f"explain {finding['id']}": f"findings/{finding['id']}",
    }.items():
        assert capwatch(*words.split()) == ok(site.monitor.get(f"/v1/{path}")), path
    for words, path in {
        "findings --party RIP-A --kind scr_below_floor": "findings?party=RIP-A&kind=scr_below_floor",
        "findings --month 2025-08": "findings?month=2025-08",
        "status scr": "status/scr",
        "notices": "notices",
        "rules": "rules",
        "log --ptid 900001": "log?ptid=900001",
    }.items():
        assert capwatch(*words.split()) == ok(site.monitor.get(f"/v1/{path}"))["items"], path


def test_an_id_may_hold_a_slash(site, capwatch):
    capwatch.ingest([*easy(), rip(), enrolled("a/b ?c")])
    assert ok(site.monitor.get("/v1/status/scr/a%2Fb%20%3Fc"))["scr"] == "a/b ?c"


def test_a_read_can_look_back(site, capwatch):
    capwatch.ingest(below_floor())
    then, before = datetime.now(UTC).isoformat(), ok(site.monitor.get("/v1/findings"))
    capwatch.ingest([enrolled(floor=0)])
    assert ok(site.monitor.get("/v1/findings"))["items"] == []
    assert ok(site.monitor.get(f"/v1/findings?known_at={then}")) == before
    assert ok(site.monitor.get(f"/v1/findings?at_position={before['position']}")) == before


@pytest.mark.parametrize("path", ["/v1/findings", "/v1/log"])
def test_pages_miss_and_repeat_nothing_while_events_arrive(site, capwatch, path):
    months = ("2025-05", "2025-11")
    capwatch.ingest([*easy(), rip(), enrolled(), offer(months, "900001", (100, 0)), cleared(months)])
    whole, first = ok(site.monitor.get(path))["items"], ok(site.monitor.get(path, params={"limit": 3}))
    capwatch.ingest([offer("2025-05", "900001", (100, 12))])
    items, cursor = first["items"], first["next"]
    while cursor:
        page = ok(site.monitor.get(path, params={"limit": 3, "cursor": cursor}))
        items, cursor = items + page["items"], page["next"]
    assert len(whole) >= 7
    assert items[: len(whole)] == whole


def test_a_list_can_be_had_as_a_file(site, capwatch):
    capwatch.ingest(below_floor())
    (row,) = csv.DictReader(io.StringIO(site.monitor.get("/v1/findings?format=csv").content.decode("utf-8-sig")))
    assert row["amount"] == "150000.00"
    assert site.monitor.get("/v1/log?format=xlsx").content.startswith(b"PK")


def test_the_chart_has_supply_with_and_without_the_conduct(site, capwatch):
    capwatch.ingest(below_floor())
    (chart,) = ok(site.monitor.get(f"/v1/findings/{capwatch('findings')[0]['id']}/chart"))["items"]
    assert chart["actual"] == {"price": "10.00", "cleared_mw": "10800", "supply": [{"price": "0", "mw": "10800"}]}
    assert chart["without"]["supply"] == [{"price": "0", "mw": "10700"}, {"price": "12", "mw": "10800"}]
    assert (chart["without"]["price"], chart["demand"][-1]) == ("11.00", {"mw": "11800", "price": "0"})


def _streamed(lines):
    return (json.loads(line.removeprefix("data: ")) for line in lines if line.startswith("data: "))


def test_the_stream_gives_the_backlog_then_what_another_process_adds_until_revoked(site, capwatch):
    capwatch.ingest([rip()])
    reader = site.client("monitor")
    with reader.stream("GET", "/v1/log/stream") as response:
        entries = _streamed(response.iter_lines())
        assert next(entries)["type"] == "resource.registered"
        capwatch.ingest([enrolled()])
        assert next(entries)["scr"] == "S1"
        capwatch("token", "revoke", reader.token["id"])
        capwatch.ingest([enrolled("S2")])
        assert list(entries) == []


def test_a_stream_resumes_after_its_last_event_id(site, capwatch):
    capwatch.ingest([rip(), *(enrolled(f"S{n}") for n in range(1100))])
    response = site.monitor.get("/v1/log/stream?seconds=0", headers={"Last-Event-ID": "7"})
    assert [one["position"] for one in _streamed(response.text.splitlines())] == list(range(8, 1102))


def test_each_act_is_logged_under_the_holders_name(site, capwatch):
    capwatch.ingest(below_floor())
    path = f"/v1/findings/{capwatch('findings')[0]['id']}"
    problem(site.monitor.post(f"{path}/hold", json={"reason": " "}), 422)
    problem(site.monitor.post(f"{path}/hold", json={"reason": "Disputed.", "by": "another"}), 422)
    problem(site.monitor.post(f"{path}/release", json={"reason": "It was never held."}), 409)
    problem(site.monitor.post(f"{path}/settle", json={"reason": "It is not in review.", "amount": 1}), 409)
    for act in ("hold", "release", "waive"):
        assert ok(site.monitor.post(f"{path}/{act}", json={"reason": "Disputed."}))["by"] == "desk"
    forged = event("penalty.held", id="h", finding=path.rpartition("/")[2], reason="Forged.", by="another")
    ok(site.monitor.post("/v1/events", json=stamped([forged])))
    acts = [(one["type"], one["by"], one["source"]) for one in capwatch("log") if "by" in one]
    source = f"token:{site.monitor.token['id']}:desk"
    assert acts == [(f"penalty.{done}", "desk", source) for done in ("held", "released", "waived", "held")]


def test_an_ingest_token_can_neither_act_nor_undo_an_act(site, capwatch):
    capwatch.ingest(below_floor())
    finding, feed = capwatch("findings")[0]["id"], site.client("ingest")
    held = ok(site.monitor.post(f"/v1/findings/{finding}/hold", json={"reason": "Disputed."}))
    ok(site.monitor.post("/v1/events", json=stamped([event("event.retracted", id="undo", event=held["id"])])))
    before, act = capwatch("verify")["head"], {"id": "x", "finding": finding, "reason": "No.", "by": "desk"}
    for forbidden in [
        *(event(name, **act) for name in ("penalty.held", "penalty.released", "penalty.waived")),
        event("review.settled", amount=0, **act),
        event("event.retracted", id="x", event=held["id"]),
        event("event.retracted", id="x", event="undo"),
    ]:
        problem(feed.post("/v1/events?skip_bad=true", json=stamped([rip("900009", id="y"), forbidden])), 403)
    assert capwatch("verify")["head"] == before
    assert ok(feed.post("/v1/events", json=stamped([event("event.retracted", id="x", event="e00001")])))["accepted"]
