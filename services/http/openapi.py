"""The OpenAPI document: FastAPI's own, with the events' schemas, the problems and each route's roles."""

from typing import Any

import orjson
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import iter_route_contexts
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from capwatch.events.base import EVENT_TYPES
from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.events.entries import Distribution
from capwatch.events.schema import schema_of_facts
from capwatch.services.http import shapes
from capwatch.services.http.guard import roles_of
from capwatch.services.http.problems import MEDIA_TYPE
from capwatch.services.output.tables import MEDIA_TYPES

Schema = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_AS_STORED: JsonSchemaMode = "serialization"
_PROBLEMS = {
    "401": "No token, or one that is unknown or revoked.",
    "403": "The token's role does not allow it.",
    "404": "No such subject, or none that the caller may see.",
    "422": "The request is refused; `detail` says where and why.",
    "503": "The database cannot be used just now.",
}
_PROBLEMS_OF_POSTS = {"409": "It conflicts with what the log holds.", "413": "The body is too large."}


def named(name: str) -> Schema:
    return {"$ref": _SCHEMAS + name}


def fields(properties: Schema, *required: str) -> Schema:
    return {"type": "object", "properties": properties, "required": list(required), "additionalProperties": False}


def takes(schema: Schema, example: object, **other_types: Schema) -> Schema:
    """The OpenAPI request body for a route that parses its own."""
    content = {"application/json": {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content | other_types}}


def _events() -> Schema:
    text = orjson.dumps(schema_of_facts()).replace(b'"#/$defs/', f'"{_SCHEMAS}Event.'.encode())
    events = orjson.loads(text)
    schemas = {f"Event.{name}": schema for name, schema in events["$defs"].items()}

    def without_stamp(schema: Schema, *more: str) -> Schema:
        return schema | {"required": [name for name in schema["required"] if name not in ("id", "time", *more)]}

    supposed = [without_stamp(schemas[one["$ref"].removeprefix(_SCHEMAS)]) for one in events["oneOf"]]
    return schemas | {
        "Event": {"oneOf": events["oneOf"]},
        "SupposedEvent": {"description": "An event that needs no id or time.", "oneOf": supposed},
        "DraftOffer": without_stamp(schemas["Event.OfferSubmitted"], "type"),
    }


def _log_entries() -> Schema:
    """Every type of event as the log gives it: with its envelope, and without the fields that have no value."""
    prefix, envelope = f"{_SCHEMAS}Entry.", shapes.Envelope.model_json_schema()
    modes = [(model, _AS_STORED) for model in EVENT_TYPES.values()]
    schemas = models_json_schema(modes, ref_template=prefix + "{model}")[1]["$defs"]
    for model in EVENT_TYPES.values():
        schema = schemas[model.__name__]
        schema["properties"] |= envelope["properties"]
        schema["required"] = [*schema["required"], "type", *envelope["required"]]
        # A participant is not told whose penalty its share came from.
        for name in ("finding", "kind", "reference") if issubclass(model, Distribution) else ():
            schema["properties"][name] = {"type": ["string", "null"]}
    by_type = {name: prefix + model.__name__ for name, model in EVENT_TYPES.items()}
    any_entry = {
        "description": "An event, with where and when the log took it.",
        "oneOf": [{"$ref": one} for one in by_type.values()],
        "discriminator": {"propertyName": "type", "mapping": by_type},
    }
    entries = {f"Entry.{name}": schema for name, schema in schemas.items()}
    single = {"RecordedFinding": FindingRecorded.type_name, "Notice": NoticeSent.type_name}
    return entries | {"LogEntry": any_entry} | {name: {"$ref": by_type[one]} for name, one in single.items()}


def _complete(operation: Schema, method: str) -> None:
    problem = {MEDIA_TYPE: {"schema": named("Problem")}}
    for status, meaning in (_PROBLEMS | (_PROBLEMS_OF_POSTS if method == "post" else {})).items():
        operation["responses"][status] = {"description": meaning, "content": problem}
    for parameter in operation.get("parameters", ()):
        # A query cannot say null; it leaves the parameter out.
        if given := parameter["schema"].pop("anyOf", None):
            parameter["schema"] |= given[0]
        if parameter["name"] == "format":
            operation["responses"]["200"]["content"] |= {kind.partition(";")[0]: {} for kind in MEDIA_TYPES.values()}


def document(app: FastAPI) -> Schema:
    whole = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    for route in iter_route_contexts(app.routes):
        for method, operation in whole["paths"].get(route.path_format, {}).items():
            if route.endpoint and method.upper() in (route.methods or ()):
                _complete(operation, method)
                operation["x-roles"] = list(roles_of(route.endpoint))
    problem = shapes.Problem.model_json_schema(ref_template=_SCHEMAS + "{model}")
    schemas = whole["components"]["schemas"]
    schemas |= problem.pop("$defs") | {"Problem": problem} | _events() | _log_entries()
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    return whole
