"""What the commands for the monitor's acts have in common."""

from typing import Any, NamedTuple

import click

from capwatch.services.access.acts import Act, Actor, act
from capwatch.services.cli.global_options import F, shared_options
from capwatch.services.cli.options import ID, open_store, operator
from capwatch.services.cli.output import record, show


class _Operator(NamedTuple):
    holder: str
    source: str


by_option = click.option("--by", type=ID, help="Who does it. [default: the user at the command line]")


def operator_named(by: str | None) -> Actor:
    """Whoever `--by` names, or else the user at the command line."""
    return _Operator(by or operator().removeprefix("cli:"), operator())


def act_options(command: F) -> F:
    for decorate in (
        shared_options,
        by_option,
        click.option("--reason", required=True, help="Why. It is kept in the log."),
        click.argument("finding", type=ID),
    ):
        command = decorate(command)
    return command


def perform(name: Act, finding: str, by: str | None, **fields: Any) -> None:
    with open_store(must_exist=True) as store:
        show(act(store, operator_named(by), name, finding, fields).model_dump(mode="json"), record)
