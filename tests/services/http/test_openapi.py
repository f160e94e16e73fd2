"""The OpenAPI document: it declares every field, real answers fit it, and so does what Schemathesis draws out."""

import os
import re
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from support.market import amended, below_floor, event, stamped
from support.routes import example, operations, subjects, urls
from support.services import ROOT
from support.web import ok, serving

JSON = "application/json"
# The one field whose keys are not declared: a finding's `details` differ from kind to kind.
ANY_JSON = "#/components/schemas/JsonValue"
# The steps that need an open dispute, a hold or a waiver come after those that make one.
LAST = (
    "/dispute/answer",
    "/dispute/hold",
    "/release",
    "/hold",
    "/dispute/settle",
    "/dispute/reject",
    "/withdraw",
    "/waive",
    "/reinstate",
)


def answer_schema(operation):
    return operation["responses"]["200"].get("content", {}).get(JSON, {}).get("schema")


def untyped(schema, schemas, place, seen):
    """The places under a schema where any value, or any key, would do."""
    if reference := schema.get("$ref"):
        if reference not in seen:
            seen.add(reference)
            name = reference.rpartition("/")[2]
            yield from untyped(schemas[name], schemas, name, seen)
        return
    extra = schema.get("additionalProperties") or next(iter(schema.get("patternProperties", {}).values()), None)
    open_object = schema.get("type") == "object" and (extra is True or not (extra or "properties" in schema))
    if open_object or not schema.keys() & {"type", "anyOf", "oneOf", "allOf", "enum", "const"}:
        yield place
    inner = {f"{place}.{name}": part for name, part in schema.get("properties", {}).items()}
    inner |= {f"{place}[]": part for part in (schema.get("items"), extra) if isinstance(part, dict)}
    for where, part in [
        *inner.items(),
        *((place, one) for key in ("anyOf", "oneOf", "allOf") for one in schema.get(key, ())),
    ]:
        if not (where.endswith(".details[]") and part.get("$ref") == ANY_JSON):
            yield from untyped(part, schemas, where, seen)


def test_every_operation_declares_every_field(site):
    schemas, seen, gaps = site.app.openapi()["components"]["schemas"], set(), []
    for method, path, operation in operations(site):
        content = operation["responses"]["200"].get("content", {})
        if JSON in content or not content:
            gaps += untyped(answer_schema(operation) or {}, schemas, f"{method} {path}", seen)
    assert gaps == []


def test_a_field_of_any_type_is_noticed():
    loose = {"type": "object", "properties": {"rows": {"type": "array", "items": {"type": "object"}}, "any": {}}}
    assert list(untyped(loose, {}, "x", set())) == ["x.rows[]", "x.any"]


def misfits(site, operation, answer):
    schema = answer_schema(operation) | {"components": site.app.openapi()["components"]}
    return [f"{error.instance_path}: {error.message}"[:300] for error in jsonschema_rs.iter_errors(schema, answer)]


def with_what_the_demo_lacks(site):
    measure = event("measure.imposed", id="measure", measure="M", party="DEMO-BIRCH-DR", conduct_on="2025-06-01")
    ok(site.monitor.post("/v1/events?skip_bad=true", json=stamped([measure, amended("no.such", 1, id="bad")])))


@pytest.mark.slow
def test_real_answers_on_the_demo_fit_the_document(demo_db):
    with serving(demo_db) as site:
        with_what_the_demo_lacks(site)
        clients = {"monitor": site.monitor, "participant": site.participant("DEMO-BIRCH-DR")}
        known = subjects(site, ["2025-07"])
        known |= {"scr": ["SITE-201"], "resource": [*known["resource"][:2], "700002"], "party": ["DEMO-BIRCH-DR"]}
        known["findings"] = [one["id"] for one in ok(clients["participant"].get("/v1/findings"))["items"]][:1]
        in_order = sorted(operations(site), key=lambda one: [one[1].endswith(end) for end in reversed(LAST)])
        unanswered = []
        for method, path, operation in (one for one in in_order if answer_schema(one[2])):
            body = (
                {"month": "2026-11", "ptid": "700002", "points": [{"mw": 900, "price": 0}]}
                if "check-offer" in path
                else example(operation)
            )
            asking = [client for role, client in clients.items() if role in operation["x-roles"]]
            answers = [client.request(method, url, json=body) for client in asking for url in urls(path, known)]
            assert [one.text for one in answers if one.status_code >= 500] == []
            fine = [one.json() for one in answers if one.status_code == 200 and one.headers["content-type"] == JSON]
            assert [gap for answer in fine for gap in misfits(site, operation, answer)] == [], f"{method} {path}"
            unanswered += [path] * (method == "get" and not fine)
        assert unanswered == []


def schemathesis(site, capwatch, tmp_path, party, *options):
    capwatch.ingest(below_floor())
    client = site.participant(party) if party else site.monitor
    known = {"FINDING": capwatch("findings")[0]["id"], "TOKEN": client.token["token"], "NO_PROXY": "127.0.0.1"}
    command = [sys.executable, "-m", "schemathesis.cli", "--config-file", Path(__file__).with_name("schemathesis.toml")]
    command += ["run", f"{site.url}/openapi.json", *options]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | known, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def without_whole_events(site, role):
    """The role's operations that take no whole event, and the options that choose them."""
    ours = [one for *_, one in operations(site) if role in one["x-roles"]]
    drawn = [one["operationId"] for one in ours if "Event" not in str(one.get("requestBody"))]
    return drawn, ["--include-operation-id-regex", f"^({'|'.join(drawn)})$"]


def test_a_wrong_method_is_told_every_method_of_its_path(site):
    answer = site.monitor.put("/v1/findings/F-1/comments")
    assert (answer.status_code, answer.headers["allow"]) == (405, "GET, POST")


@pytest.mark.parametrize("party", [{}, "", None])
def test_an_empty_party_is_not_taken_for_none(site, party):
    answer = site.monitor.post("/v1/findings/F-1/dispute/answer", json={"party": party, "reason": "No"})
    assert (answer.status_code, answer.json()["detail"].startswith("party: expected")) == (422, True)


@pytest.mark.slow
@pytest.mark.parametrize("party", [None, "RIP-A"], ids=["monitor", "participant"])
def test_the_api_keeps_to_its_document(site, capwatch, tmp_path, party):
    """A few requests for each operation that the role may call. Drawing whole events is left to the long run."""
    drawn, chosen = without_whole_events(site, "participant" if party else "monitor")
    said = schemathesis(site, capwatch, tmp_path, party, "--phases", "fuzzing", "--max-examples", "2", *chosen)
    assert f"Tested: {len(drawn)}" in said, said


@pytest.mark.long
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("party", [None, "RIP-A"], ids=["monitor", "participant"])
def test_the_api_keeps_to_its_document_on_every_operation(site, capwatch, tmp_path, party):
    said = schemathesis(site, capwatch, tmp_path, party, "--phases", "examples,fuzzing")
    assert f"Tested: {len(operations(site))}" in said, said


@pytest.mark.long
@pytest.mark.timeout(3600)
def test_the_api_keeps_to_its_document_at_every_bound(site, capwatch, tmp_path):
    """The bounds of every event's fields would take over 30,000 more requests, all to the one validator."""
    drawn, chosen = without_whole_events(site, "monitor")
    said = schemathesis(site, capwatch, tmp_path, None, "--phases", "coverage", *chosen)
    assert f"Tested: {len(drawn)}" in said, said


def test_the_manual_lists_every_route_and_marks_those_open_to_participants(site):
    rows = (ROOT / "docs/reference/routes.md").read_text().splitlines()
    listed = {route: "●" in row for row in rows for route in re.findall(r"`((?:GET|POST) /v1/\S+)`", row)}
    assert listed == {
        f"{method.upper()} {path}": "participant" in one["x-roles"] for method, path, one in operations(site)
    }
