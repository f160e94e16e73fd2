"""The console without a browser: signing in, forged forms, and the command that serves it."""

import json
import os
import re
import shlex
import subprocess
import sys

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from support.market import below_floor, easy, enrolled, rip
from support.web import csrf_in, ok

PAGES = "/ /close /queue /what-if /settlement /findings /notices /ledger /calendar /scrs /windows /groups /auction"
PAGES += " /log /dead-letters /upload /contacts /deliveries"


def test_every_page_works_on_an_empty_log_and_before_the_first_event(site, capwatch):
    console = site.console()
    assert {console.get(page).status_code for page in PAGES.split()} == {200}
    capwatch.ingest(below_floor())
    for query in (
        {"known_at": "2001-01-01T00:00"},
        {"month": "1990-01"},
        {"month": "2099-12", "known_at": "", "path": "x"},
    ):
        assert {console.get(page, params=query).status_code for page in PAGES.split()} == {200}


def test_a_bad_address_gets_a_page_that_says_why(site):
    console = site.console()
    for path, status, words in [
        ("/scrs?month=July", 422, "expected a month"),
        ("/scrs/S9", 404, "has been enrolled"),
        ("/findings/F-1", 404, "No finding"),
        ("/log?party=%00", 422, "control characters"),
        ("/log/stream?after=x", 422, "integer"),
    ]:
        page = console.get(path)
        assert (page.status_code, page.headers["content-type"][:9], words in page.text) == (status, "text/html", True)


def test_every_form_needs_the_sessions_own_token(site, capwatch):
    capwatch.ingest(below_floor())
    console, other, before = site.console(), site.console(), capwatch("verify")["head"]
    forms = [one.path_format for one in iter_route_contexts(site.app.routes) if "POST" in (one.methods or ())]
    names = {"id": capwatch("findings")[0]["id"], "name": "hold", "month": "2025-07", "step": "answer", "switch": "on"}
    forms = [path.format_map(names) for path in forms if not path.startswith(("/v1/", "/portal"))]
    fields, file = {"reason": "Forged.", "token": site.monitor.token["token"]}, capwatch.file([rip("2")]).read_bytes()
    assert len(forms) >= 4
    for path in forms:
        for csrf, origin in [("", "same-origin"), (other.csrf, "same-origin"), (console.csrf, "cross-site")]:
            sent = {"data": fields | {"csrf": csrf}, "files": {"file": file}, "headers": {"Sec-Fetch-Site": origin}}
            assert console.post(path, **sent).status_code == 403, path
    assert capwatch("verify")["head"] == before


def _sign_in(client, token, after="/"):
    return client.post("/sign-in", data={"csrf": csrf_in(client.get("/sign-in")), "token": token, "after": after})


@pytest.mark.parametrize("after", ["//example.invalid", "/\\example.invalid", "https://example.invalid", "/\t/x"])
def test_signing_in_never_leads_to_another_site(site, after):
    assert _sign_in(site.anonymous(), site.monitor.token["token"], after).headers["location"] == "/"


def test_a_feed_cannot_sign_in_and_a_monitors_session_ends_when_it_signs_out_or_is_revoked(site, capwatch):
    visitor = site.anonymous()
    assert _sign_in(visitor, "cw_guess").status_code == 401
    assert _sign_in(visitor, site.client("ingest").token["token"]).status_code == 403
    assert visitor.get("/sign-in?code=guess").status_code == 401
    cookie = _sign_in(visitor, site.monitor.token["token"]).headers["set-cookie"]
    assert ("HttpOnly" in cookie, site.monitor.token["token"] in cookie) == (True, False)
    copied, second = site.anonymous(cookies=dict(visitor.cookies)), site.console()
    visitor.post("/sign-out", data={"csrf": csrf_in(copied.get("/"))})
    assert (copied.get("/").status_code, second.get("/").status_code) == (303, 200)
    capwatch("token", "revoke", site.monitor.token["id"])
    assert second.get("/").status_code == 303


def test_a_participant_who_is_signed_in_reaches_no_page_of_the_monitors(site, capwatch):
    capwatch.ingest(below_floor())
    party, before = site.anonymous(), capwatch("verify")["head"]
    _sign_in(party, site.participant("RIP-A").token["token"])
    csrf, ours = csrf_in(party.get("/portal")), "capwatch.services.web.pages."
    names = {
        "id": capwatch("findings")[0]["id"],
        "month": "2025-07",
        "form": "xlsx",
        "name": "hold",
        "step": "answer",
        "switch": "on",
    }
    routes = [one for one in iter_route_contexts(site.app.routes) if one.endpoint and ours in one.endpoint.__module__]
    assert len(routes) > 35
    for route in routes:
        path = re.sub(r"\{(\w+)\}", lambda name: names.get(name[1], "1"), route.path_format)
        (method,) = route.methods
        sent = party.request(method, path, data={"csrf": csrf, "reason": "Mine."} if method == "POST" else None)
        assert (sent.status_code in (303, 403), "150,000" in sent.text) == (True, False), path
    assert capwatch("verify")["head"] == before


def test_one_scr_is_found_among_thousands_and_all_can_be_exported(site, capwatch):
    capwatch.ingest([*easy(), rip(), *(enrolled(f"SITE-{n:04}", 1) for n in range(3000))])
    console = site.console()
    assert "2,951–3,000 of 3,000" in console.get("/scrs?page=60").text
    assert re.findall(r">(SITE-\d+)<", console.get("/scrs?q=rip-a+site-2718").text) == ["SITE-2718"]
    assert len(console.get("/scrs?format=csv").text.splitlines()) == 3001
    older = re.search(r'href="([^"]+)" rel="next"', console.get("/log?type=scr.enrolled").text)[1]
    assert "SITE-2899" in console.get(older.replace("&amp;", "&")).text.partition("<summary>")[2][:100]


@pytest.mark.slow
def test_the_demos_last_command_opens_the_console_signed_in_until_it_stops(capwatch):
    words = shlex.split(capwatch.run("demo").out.splitlines()[-1])
    command = [sys.executable, "-m", "capwatch.services.cli", *words[1:], "--port", "0", "--json"]
    environment = os.environ | {"BROWSER": "true"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            told = json.loads(server.stdout.readline())
            with httpx.Client(base_url=told["url"], follow_redirects=True, trust_env=False, timeout=120) as browser:
                assert "Money at stake" in browser.get(told["sign_in"]).text
                assert ok(browser.get("/healthz"))
            assert "cannot listen" in capwatch.run("serve", "--port", told["url"].rpartition(":")[2]).err
        finally:
            server.terminate()
        assert told["sign_in"].rpartition("=")[2] not in server.stdout.read()
    assert told["url"].startswith("http://127.0.0.1:")
    assert [bool(token["revoked_at"]) for token in capwatch("token", "list")] == [True]
