import json
import subprocess
import sys

import click
import pytest

from capwatch.services.cli import cli
from support.market import below_floor, rip


def commands(group=cli, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield (*path, name), command
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))


def test_every_command_has_help(capwatch):
    for words, command in commands():
        done = capwatch.run(*words, "--help")
        assert (done.code, bool(command.help)) == (0, True), words


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("status scr NOBODY", 1, "no SCR 'NOBODY'"),
        ("explain F-2025-07-000000000000", 1, "no finding"),
        ("auction 2031-01", 1, "no offers"),
        ("findings --kind scr_bellow_floor", 1, "did you mean 'scr_below_floor'"),
        ("findings --at-position 99999", 1, "the log ends at"),
        ("log --type offer", 1, "unknown event type"),
        ("ingest absent.jsonl", 1, "absent.jsonl"),
        ("findings --db mysql://localhost/x", 1, "SQLite or PostgreSQL"),
        ("auction July", 2, "not a month like 2025-07"),
        ("findings --known-at yesterday", 2, "not a time like"),
        ("findigns", 2, "No such command"),
    ],
)
def test_a_users_error_is_a_message_and_an_exit_code(capwatch, words, code, message):
    capwatch.ingest(below_floor())
    done = capwatch.run(*words.split())
    assert (done.code, message in done.err) == (code, True), done.err


def test_a_file_that_is_not_a_database_is_a_message(capwatch, tmp_path):
    (tmp_path / "notes.txt").write_text("These are notes, and no database. " * 10)
    done = capwatch.run("findings", "--db", tmp_path / "notes.txt")
    assert (done.code, "the database cannot be used" in done.err) == (1, True)


def test_tables_are_for_people_and_the_month_defaults_to_the_next_auction(capwatch):
    capwatch.ingest(below_floor())
    assert "150,000.00" in capwatch.run("findings").out
    assert capwatch("status", "scr", "S1")["month"] == "2025-08"


def test_the_log_can_be_followed(capwatch):
    capwatch.ingest([rip()])
    words = [sys.executable, "-m", "capwatch.services.cli", "log", "--follow", "--json", "--db", capwatch.db]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as following:
        try:
            assert json.loads(following.stdout.readline())["ptid"] == "900001"
            capwatch.ingest([rip("900002")])
            assert json.loads(following.stdout.readline())["ptid"] == "900002"
        finally:
            following.terminate()


def test_a_query_imports_nothing_heavy(capwatch):
    capwatch.ingest(below_floor())
    words = ["-X", "importtime", "-m", "capwatch.services.cli", "status", "scr", "S1", "--json", "--db", capwatch.db]
    imports = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "sqlalchemy" in loaded
    assert loaded.isdisjoint({"faust", "aiokafka", "alembic", "fastapi", "polars", "openpyxl", "holidays", "psycopg"})
