"""The manual: its commands and examples run, its tables match the code, and its links lead somewhere."""

import json
import os
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import capwatch.events
from capwatch.events.base import EVENT_TYPES
from capwatch.projections.engine.catalog import load_rules
from capwatch.tariff.citations import READINGS
from capwatch.tariff.parameters import PARAMETERS
from support.command import Capwatch
from support.services import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.S | re.M)


def run(words, folder):
    """With nothing of our environment but the programs."""
    env = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.defpath]), "HOME": str(folder)}
    done = subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_readme_runs(tmp_path):
    # The environment that runs this test stands in for the one that `make` would install.
    for name in ("Makefile", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    script = "".join(blocks("README.md", "sh")).replace("make demo", "make --old-file=.venv/installed demo")
    shown = run(["bash", "-ec", script], tmp_path)
    assert all(words in shown for words in ("released", "23.4.5.7.5"))
    (charge,) = re.findall(r"^    (1.5 × .*)", (ROOT / "README.md").read_text(encoding="utf-8"), re.M)
    assert charge in shown


def follow(page, capwatch):
    """Runs a page's `$ capwatch` lines. Each must print what is under it, where `...` stands for any lines."""
    steps = re.findall(r"^\$ capwatch (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.M)
    assert steps
    for command, shown in steps:
        done = capwatch.run(*shlex.split(command))
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in shown.split("...\n"))
        assert done.code == 0, done.err
        assert re.fullmatch(pattern, " ".join(done.out.split())), f"capwatch {command} printed:\n{done.out}"


def test_the_tutorial_closes_november(demo_db, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    capwatch = Capwatch(demo_db, tmp_path)
    follow("docs/monitor/tutorial.md", capwatch)
    (penalty,) = capwatch("penalties", "--month", "2026-11")
    assert (penalty["state"], penalty["amount"]) == ("imposed", "137700.00")  # 1.5 × ($9.00 − $7.98) × 90,000 kW
    (letter,) = (tmp_path / "letters").iterdir()
    assert [path.read_bytes()[:4] for path in (letter, tmp_path / "november.pdf")] == [b"%PDF", b"%PDF"]


def test_the_suppliers_offer_check_prints_what_is_shown(demo_db, tmp_path):
    follow("docs/supplier/offers.md", Capwatch(demo_db, tmp_path))


def test_the_documented_folder_order_is_the_one_that_lint_holds():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"]
    page = " ".join((ROOT / "docs/contributor/architecture.md").read_text(encoding="utf-8").split())
    orders = [", ".join(name.strip("()") for name in one["layers"]) for one in contracts["contracts"][1:3]]
    assert [order for order in orders if order not in page] == []


def test_the_python_example_runs(tmp_path):
    (example,) = blocks("docs/reference/events.md", "python")
    assert run([sys.executable, "-c", f"{example}print(offer.points[0].price)"], tmp_path) == "19\n"


def test_the_example_rule_charges_and_gives_notice(tmp_path):
    late = {"id": "1", "time": "2025-07-01T00:00:00Z", "type": "report.late", "month": "2025-07"}
    (tmp_path / "late.jsonl").write_text(json.dumps(late | {"party": "A", "mw": 3, "price": 5}))
    example = blocks("docs/contributor/extending.md", "python")
    program = "\n".join([*example, "from capwatch.services.cli import main; main()"])
    run([sys.executable, "-c", program, "ingest", "late.jsonl"], tmp_path)
    (notice,) = json.loads(run([sys.executable, "-c", program, "notices", "--json"], tmp_path))
    assert (notice["party"], notice["amount"]) == ("A", "30000.00")  # 2 × $5 × 3,000 kW


@pytest.mark.parametrize("page", ["events.md", "commands.md", "readings.md"])
def test_the_reference_tables_are_current(page):
    current = runpy.run_path(str(ROOT / "dev/write_reference.py"))["current"]
    assert (ROOT / "docs/reference" / page).read_text(encoding="utf-8") == current(page), "run dev/write_reference.py"


def test_every_event_model_is_exported():
    load_rules()
    assert {model.__name__ for model in EVENT_TYPES.values()} <= set(capwatch.events.__all__)


def test_every_reading_and_parameter_is_in_the_manual():
    load_rules()
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [name for name in [*READINGS, *PARAMETERS] if f"`{name}`" not in manual] == []


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8"))
    targets = [(page.parent / path if path else page, anchor) for path, anchor in links]
    assert [(path, at) for path, at in targets if not path.exists() or (at and at not in anchors(path))] == []
