import json
import subprocess
import sys
from pathlib import Path

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

from capwatch.services.cli import cli
from capwatch.services.cli.terminal import fitted_table
from support.market import below_floor


def test_help_lists_each_command_under_a_job_with_a_whole_sentence(capwatch):
    text = capwatch.run("--help").out
    flowing = " ".join(text.split())
    context = click.Context(cli)
    for name in cli.list_commands(context):
        start = " ".join(cli.get_command(context, name).help.split()[:3])
        assert f"{name} {start}" in flowing
    assert "Check the log's hash chain, and every projection against the log." in flowing
    assert "Close a month:" in text
    assert "Other commands" not in text, "name the new command in services/cli/help_sections.py"
    assert "..." not in text.partition("\n")[2]


def test_help_imports_no_command():
    words = [sys.executable, "-X", "importtime", "-m", "capwatch.services.cli", "--help"]
    imports = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "click" in loaded
    assert loaded.isdisjoint({"sqlalchemy", "pydantic"})


def test_a_mistyped_command_gets_the_nearest(capwatch):
    assert "Did you mean 'findings'?" in capwatch.run("findigns").err


@pytest.mark.parametrize("width", [60, 80, 100])
def test_a_table_fits_the_terminal_and_loses_nothing(capwatch, monkeypatch, width):
    capwatch.ingest(below_floor())
    monkeypatch.setenv("COLUMNS", str(width))
    text = capwatch.run("findings").out
    assert max(map(len, text.splitlines())) <= width
    assert {capwatch("findings")[0]["id"], "150,000.00", "scr_below_floor"} <= set(text.split())


def test_a_piped_table_has_one_line_to_a_row(capwatch, monkeypatch):
    capwatch.ingest(below_floor())
    monkeypatch.delenv("COLUMNS", raising=False)
    assert len(capwatch.run("findings").out.splitlines()) == 2 + len(capwatch("findings"))


PROSE = st.lists(st.text("abc123", min_size=1, max_size=12), min_size=1, max_size=12).map(" ".join)


@given(st.lists(st.tuples(PROSE, PROSE, PROSE), min_size=1, max_size=3), st.integers(30, 120))
def test_any_table_fits_and_keeps_every_word(rows, width):
    text = fitted_table(["id", "price impact", "a longer header"], rows, width)
    assert max(map(len, text.splitlines())) <= width
    assert {word for row in rows for cell in row for word in cell.split()} <= set(text.split())


@pytest.mark.parametrize("command", ["findings", "notices", "penalties", "ledger", "log", "calendar"])
def test_a_mistyped_party_is_an_error_that_names_the_nearest(capwatch, command):
    capwatch.ingest(below_floor())
    party = capwatch("findings")[0]["party"]
    for typed in (party.swapcase(), party + "x"):
        done = capwatch.run(command, "--party", typed)
        assert (done.code, f"did you mean {party!r}" in done.err) == (1, True)
    assert capwatch.run(command, "--party", party).code == 0


def test_a_script_may_still_ask_about_an_unknown_party(capwatch):
    capwatch.ingest(below_floor())
    done = capwatch.run("findings", "--party", "newcomer", "--json")
    assert (done.code, json.loads(done.out), "no party 'newcomer'" in done.err) == (0, [], True)


def test_a_mistyped_database_is_an_error_and_is_not_created(capwatch):
    capwatch.ingest(below_floor())
    typed = Path(capwatch.db).with_name("tset.db")
    for command in ("findings", "verify"):
        done = capwatch.run(command, "--db", typed)
        assert (done.code, f"did you mean {capwatch.db}?" in done.err, typed.exists()) == (1, True, False)


def test_a_script_may_still_ask_a_new_database(capwatch):
    capwatch.ingest(below_floor())
    done = capwatch.run("findings", "--json", "--db", Path(capwatch.db).with_name("test2.db"))
    assert (done.code, json.loads(done.out), "did you mean" in done.err) == (0, [], True)


def test_scrs_and_findings_can_be_narrowed(capwatch, demo_db):
    every = capwatch("status", "scr", "--db", demo_db)
    own = [one for one in every if one["party"] == "DEMO-BIRCH-DR"]
    assert 0 < len(own) < len(every)
    assert capwatch("status", "scr", "--party", "DEMO-BIRCH-DR", "--db", demo_db) == own
    assert "did you mean 'DEMO-BIRCH-DR'" in capwatch.run("status", "scr", "--party", "birch", "--db", demo_db).err
    assert {one["outcome"] for one in capwatch("findings", "--outcome", "penalty", "--db", demo_db)} == {"penalty"}


@pytest.mark.parametrize("group", ["contact", "dead-letters", "delivery", "dispute", "token", "status", "curve"])
def test_every_group_lists_whole_lines_and_suggests_a_command(capwatch, group):
    assert "..." not in capwatch.run(group, "--help").out.partition("Commands:")[2]
    context = click.Context(cli)
    name = cli.get_command(context, group).list_commands(context)[0]
    assert f"Did you mean {name!r}?" in capwatch.run(group, f"{name}x").err


def test_prose_fits_the_terminal_too(capwatch, monkeypatch):
    capwatch.ingest(below_floor())
    [finding] = capwatch("findings", "--outcome", "penalty")
    monkeypatch.setenv("COLUMNS", "80")
    for words in (["explain", finding["id"]], ["rules", "5.14.2.1"], ["status", "party", finding["party"]]):
        assert 70 < max(map(len, capwatch.run(*words).out.splitlines())) <= 80
    assert f"did you mean {finding['party']!r}" in capwatch.run("status", "party", finding["party"] + "x").err
