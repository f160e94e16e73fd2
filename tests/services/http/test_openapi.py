"""Schemathesis, with all its checks, against our own OpenAPI document on the real server."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.market import below_floor
from support.services import ROOT
from support.web import ok


@pytest.mark.slow
@pytest.mark.parametrize("party", [None, "RIP-A"], ids=["monitor", "participant"])
def test_the_api_keeps_to_its_document(site, capwatch, tmp_path, party):
    capwatch.ingest(below_floor())
    client, operations = site.participant(party) if party else site.monitor, ok(site.anonymous().get("/openapi.json"))
    known = {"FINDING": capwatch("findings")[0]["id"], "TOKEN": client.token["token"], "NO_PROXY": "127.0.0.1"}
    command = [sys.executable, "-m", "schemathesis.cli", "--config-file", Path(__file__).with_name("schemathesis.toml")]
    phases = "examples,fuzzing" if party else "examples,coverage,fuzzing"
    command += ["run", f"{site.url}/openapi.json", "--phases", phases]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | known, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {sum(map(len, operations['paths'].values()))}" in done.stdout, done.stdout


def test_the_manual_lists_every_route_and_marks_those_open_to_participants(site):
    rows = (ROOT / "docs/api.md").read_text().splitlines()
    listed = {route: "●" in row for row in rows for route in re.findall(r"`((?:GET|POST) /v1/\S+)`", row)}
    assert listed == {
        f"{method.upper()} {path}": "participant" in operation["x-roles"]
        for path, operations in site.app.openapi()["paths"].items()
        for method, operation in operations.items()
    }
