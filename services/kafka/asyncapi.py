"""An AsyncAPI document of the topics, generated from the event models."""

from importlib.metadata import version
from inspect import getdoc
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from capwatch.events.base import EVENT_TYPES, MONITOR_TOPIC, Decision, Event
from capwatch.events.decisions import MessageRefused
from capwatch.projections.engine.answers import Answer
from capwatch.services.kafka.settings import DEFAULT_PREFIX, INCOMING, OUTGOING, STATUS, Cluster
from capwatch.services.kafka.status import STATUS_TYPES

_INCOMING = "One event a message. Any type is accepted on any incoming topic; these are the ones that belong here."
_OUTGOING = "Delivered at least once. A message that is sent again keeps its `id`."
_SPECIAL = {
    MONITOR_TOPIC: "The monitor's acts. Under `worker --strict-topics`, no other topic may carry them.",
    STATUS: "Compacted. The latest status of each subject, keyed by its kind and id. A null value takes a subject out.",
}
_POSITION = {"type": "integer", "description": "The position in the log of the decision, or of the status's facts."}
_TRUNCATED = {"type": "boolean", "description": "Whether `bytes_base64` was cut to fit. The log holds all of it."}


class _Draft7(GenerateJsonSchema):
    """Generates schemas without references.

    AsyncAPI's schemas are JSON Schema draft 7, in which `$defs` means nothing, so each payload stands alone.
    """

    def generate(self, schema: Any, mode: Any = "validation") -> dict[str, Any]:
        generated = super().generate(schema, mode)
        inlined: dict[str, Any] = _inlined(generated, generated.pop("$defs", {}))
        return inlined


def _inlined(node: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(node, list):
        return [_inlined(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    named = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
    return {key: _inlined(value, definitions) for key, value in (named | node).items() if key != "$ref"}


def _payload(model: type[Event]) -> dict[str, Any]:
    if not issubclass(model, Decision):
        schema = model.model_json_schema(schema_generator=_Draft7)
        return schema | {"required": [*schema["required"], "type"]}
    schema = model.model_json_schema(schema_generator=_Draft7, mode="serialization")
    properties = schema["properties"] | {"position": _POSITION}
    if model is MessageRefused:
        properties["truncated"] = _TRUNCATED
    # A later release may add fields to what it sends.
    return schema | {"properties": properties, "required": list(properties), "additionalProperties": True}


def _message(model: type[Event]) -> dict[str, Any]:
    summary = (getdoc(model) or "").partition("\n")[0]
    return {"name": model.type_name, "summary": summary, "payload": _payload(model)}


def _status_message(name: str, model: type[Answer]) -> dict[str, Any]:
    schema = model.model_json_schema(schema_generator=_Draft7, mode="serialization")
    properties = {"id": {"type": "string"}, "type": {"const": name}} | schema["properties"] | {"position": _POSITION}
    payload = schema | {"properties": properties, "required": list(properties), "additionalProperties": True}
    return {"name": name, "summary": (getdoc(model) or "").partition("\n")[0], "payload": payload}


def document(cluster: Cluster) -> dict[str, Any]:
    channels, operations = {}, {}
    for topic in INCOMING + OUTGOING:
        name, incoming = topic.removeprefix(DEFAULT_PREFIX), topic in INCOMING
        types = sorted(type_ for type_, model in EVENT_TYPES.items() if model.topic == topic)
        types += list(STATUS_TYPES) if topic == STATUS else []
        channels[name] = {
            "address": cluster.topic(topic),
            "description": _SPECIAL.get(topic, _INCOMING if incoming else _OUTGOING),
            "messages": {type_: {"$ref": f"#/components/messages/{type_}"} for type_ in types},
        }
        action = "receive" if incoming else "send"
        operations[f"{action}-{name}"] = {"action": action, "channel": {"$ref": f"#/channels/{name}"}}
    messages = {name: _message(model) for name, model in sorted(EVENT_TYPES.items())}
    messages |= {name: _status_message(name, model) for name, model in STATUS_TYPES.items()}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "capwatch", "version": version("capwatch")},
        "defaultContentType": "application/json",
        "servers": {
            f"broker-{n}": {"host": host, "protocol": "kafka"} for n, host in enumerate(cluster.server_list, 1)
        },
        "channels": channels,
        "operations": operations,
        "components": {"messages": messages},
    }
