"""What people read at the command line and after an upload: units, dollars, and the next command to run."""

import re
import shlex

import pytest

from support.market import below_floor, cleared, easy, enrolled, offer, rip
from support.services import ROOT

UNITS = [
    ("shares.csv", "share as a fraction of 1 (assumed)"),
    ("result.csv", "NYCA, G-J, NYC, LI in $/kW-month"),
    ("approval.csv", ""),
]


@pytest.mark.parametrize(("name", "units"), UNITS)
def test_an_upload_names_its_units_in_plain_words(site, name, units):
    console, file = site.console(), (name, (ROOT / "examples/close" / name).read_bytes())
    page = console.post("/upload", data={"csrf": console.csrf, "dry_run": "on"}, files={"file": file})
    assert f'<p class="muted">{units}</p>' in page.text


@pytest.mark.parametrize(("name", "units"), UNITS)
def test_a_load_names_its_units_in_the_same_words(capwatch, name, units):
    lines = capwatch.run("ingest", "--dry-run", ROOT / "examples/close" / name).out.splitlines()
    assert "".join(line[2:] for line in lines[1:2] if line.startswith("  ")) == units


def test_a_what_if_gives_its_change_in_dollars(capwatch):
    capwatch.ingest(below_floor())
    said = capwatch.run("what-if", "--set", "scr_floor.applies=false").out
    assert "come to $150,000.00 now, and would come to $0.00: a change of -$150,000.00." in said


def test_a_finding_without_an_amount_shows_no_difference(capwatch):
    capwatch.ingest([*easy(), rip(), enrolled(), offer("2025-07", "900001", (100, 0))])
    said = capwatch.run("what-if", "--set", "scr_floor.applies=false").out
    (row,) = [line.split() for line in said.splitlines() if "scr_below_floor" in line]
    assert row[-5:] == ["warning", "-", "-", "-", "-"]


def test_a_retraction_lists_amounts_with_thousands_separators(capwatch):
    capwatch.ingest([*easy(), rip(), enrolled(), offer("2025-07", "900001", (100, 0), id="bid"), cleared("2025-07")])
    said = capwatch.run("retract", "bid", "--dry-run").out
    assert re.search(r"scr_below_floor .* 150,000\.00", said)


def test_the_command_that_a_blocker_suggests_dismisses_it(capwatch):
    capwatch.ingest([*easy(), rip(), enrolled(), offer("2025-07", "900001", (100, 0))])
    suggested = re.findall(r"`capwatch (dismiss .*)`", capwatch.run("month", "2025-07").out)
    assert {capwatch.run(*shlex.split(command)).code for command in suggested} == {0}
    assert capwatch("month", "2025-07")["ready"]


def test_an_export_of_one_row_says_so(capwatch):
    capwatch.ingest(below_floor())
    assert capwatch.run("findings", "--export", capwatch.folder / "one.csv").out.startswith("Wrote 1 row to ")
