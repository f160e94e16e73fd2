import json

import click

from capwatch.events.base import EVENT_TYPES
from capwatch.events.codec import suggestion
from capwatch.events.schema import schema_of, schema_of_facts
from capwatch.services.cli.global_options import shared_options
from capwatch.services.common.errors import UserError


@click.command("schema")
@click.argument("type_", metavar="[TYPE]", required=False)
@shared_options
def command(type_: str | None) -> None:
    """Print the JSON Schema of incoming events, or of one event type."""
    if type_ is not None and type_ not in EVENT_TYPES:
        raise UserError(f"unknown event type {type_!r}{suggestion(type_, EVENT_TYPES)}")
    click.echo(json.dumps(schema_of(EVENT_TYPES[type_]) if type_ else schema_of_facts(), indent=2))
