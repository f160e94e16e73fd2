import shlex
import shutil
import sys
from pathlib import Path
from textwrap import fill
from typing import TypedDict

import click

from capwatch.services.cli.global_options import named_database, shared_options
from capwatch.services.cli.output import month_progress, show
from capwatch.services.cli.terminal import prose_width
from capwatch.services.demo import market
from capwatch.services.demo.replay import end_position, replay
from capwatch.services.demo.story import Chapter, chapters
from capwatch.services.queries.view import Lookback, open_view
from capwatch.services.store.database import Store

DEMO_DB = "capwatch-demo.db"


class Demo(TypedDict):
    """The demo's database, its story, and the arguments that open the console on it."""

    database: str
    position: int
    story: list[Chapter]
    console: str


def _console_words(store: Store) -> str:
    """The arguments that open the console. A URL may hold a password, so only a file is named."""
    in_file = store.url.get_backend_name() == "sqlite"
    return "serve --open" + (f" --db {shlex.quote(store.url.database or '')}" if in_file else "")


def _program() -> str:
    """How to call us again: after `make demo`, the command is not on the PATH."""
    called, on_path = Path(sys.argv[0]), shutil.which("capwatch")
    if called.name != "capwatch" or not called.exists() or (on_path and called.samefile(on_path)):
        return "capwatch"
    return shlex.quote(str(called.relative_to(Path.cwd()) if called.is_relative_to(Path.cwd()) else called))


def _for_people(answer: Demo) -> str:
    program = _program()
    lines = [
        f"An invented New York market, {market.FIRST} to {market.LAST}, on the tariff's 2025/26 demand curves:",
        f"{answer['position']:,} log entries in {answer['database']}. To run the commands below, first:",
        f"\n    export CAPWATCH_DB={shlex.quote(answer['database'])}",
    ]
    for number, chapter in enumerate(answer["story"], 1):
        lines += [
            f"\n{number}. {chapter['title']}",
            fill(
                chapter["text"], prose_width(100), initial_indent="   ", subsequent_indent="   ", break_on_hyphens=False
            ),
        ]
        lines += [f"    {program} {words}" for words in chapter["try"]]
    lines += ["\nTo see all of it in the web console, already signed in:", f"\n    {program} {answer['console']}"]
    return "\n".join(lines)


@click.command("demo")
@shared_options
def command() -> None:
    """Replay eighteen months of an invented market, and leave a database to explore.

    It goes into capwatch-demo.db, unless --db or $CAPWATCH_DB names an empty database.
    """
    with Store(named_database() or DEMO_DB) as store:
        replay(store, month_progress)
        with open_view(store, Lookback(at_position=end_position(store))) as view:
            where = store.url.database if store.url.get_backend_name() == "sqlite" else str(store.url)
            demo = Demo(
                database=str(where), position=view.position, story=chapters(view), console=_console_words(store)
            )
            show(demo, _for_people)
