"""Argument types, and the store or view that the options name."""

import getpass
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import click
from pydantic import TypeAdapter, ValidationError

from capwatch.events.values import Day, Identifier, Month
from capwatch.services.cli.backlog import backlog_remains
from capwatch.services.cli.global_options import (
    DEFAULT_DB,
    F,
    named_database,
    remembered_option,
    setting,
    shared_options,
)
from capwatch.services.cli.typos import check_party, nearest_database, remark_on_new_database
from capwatch.services.common.errors import UserError
from capwatch.services.queries.view import Lookback, View, open_view, read_time
from capwatch.services.store.database import Store, database_url


class EventValueType(click.ParamType):
    """An argument that must be one of the events' value types."""

    def __init__(self, name: str, annotation: Any, expected: str) -> None:
        self.name, self._annotation, self._expected = name, annotation, expected

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return TypeAdapter(self._annotation).validate_python(value)
        except ValidationError:
            self.fail(f"{value!r} is not {self._expected}", param, ctx)


class _Time(click.ParamType):
    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> datetime:
        try:
            return read_time(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


MONTH = EventValueType("month", Month, "a month like 2025-07")
DAY = EventValueType("day", Day, "a day like 2025-07-15")
ID = EventValueType("id", Identifier, "an identifier")
TIME = _Time()

month_option = click.option("--month", type=MONTH, help="[default: the month after the last cleared auction]")


def query_options(command: F) -> F:
    """The shared options, and the three ways to look back."""
    for name, kind, text in (
        ("--stated-at", TIME, "Use only events whose own time is no later."),
        ("--at-position", click.IntRange(0), "Use only the log up to this position."),
        ("--known-at", TIME, "Use only what the log held at this time."),
    ):
        command = remembered_option(name, type=kind, help=text)(command)
    return shared_options(command)


def open_store(*, must_exist: bool = False, reads_only: bool = False) -> Store:
    location = named_database() or DEFAULT_DB
    url = database_url(location)
    if url.get_backend_name() == "sqlite" and url.database and not (path := Path(url.database)).is_file():
        if must_exist:
            raise UserError(f"there is no database at {path}{nearest_database(path)}")
        if path.is_dir() or not path.parent.is_dir():
            raise UserError(f"the database {path} must be a file in a folder that exists")
        remark_on_new_database(path, reads_only=reads_only)
    store = Store(location)
    store.backlog_remains = backlog_remains
    if reads_only:
        with ExitStack() as on_error:
            check_party(on_error.enter_context(store))
            on_error.pop_all()
    return store


def lookback() -> Lookback:
    return Lookback(setting("known_at"), setting("at_position"), setting("stated_at"))


@contextmanager
def current_view() -> Iterator[View]:
    with open_store(reads_only=True) as store, open_view(store, lookback()) as view:
        yield view


def operator() -> str:
    """Who is at the command line, as the log's `source`."""
    try:
        return f"cli:{getpass.getuser()}"
    except (KeyError, OSError):
        return "cli"
