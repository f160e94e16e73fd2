"""From JSON to events: exact numbers, upcasting, and refusals that name the field and the cause."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from jiter import from_json
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from capwatch.events.base import EVENT_TYPES, Event, Fact, Part
from capwatch.events.stored import stored_reader
from capwatch.events.values import EXPECTED_BY_PATTERN, MAX_EVENT_BYTES, MAX_NESTING

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)
_MOST_FAULTS_SHOWN = 20

P = TypeVar("P", bound=Part)


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an event. `path` leads to the field, and is empty for the event as a whole."""

    path: tuple[str | int, ...]
    cause: str

    def __str__(self) -> str:
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path).removeprefix(".")
        return f"{printable(field)}: {self.cause}" if field else self.cause


class InvalidEvent(ValueError):
    """An event that cannot be accepted, with everything that is wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        more = len(faults) - _MOST_FAULTS_SHOWN
        super().__init__("; ".join(map(str, faults[:_MOST_FAULTS_SHOWN])) + (f"; and {more} more" if more > 0 else ""))
        self.faults = faults


def printable(text: str, most: int = 200) -> str:
    """Untrusted text, cut short and made safe for a terminal and for either database."""
    cut = text if len(text) <= most else text[:most] + "..."
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in cut)


def shown(value: object) -> str:
    return printable(repr(value) if isinstance(value, str) else str(value), 80)


def suggestion(name: object, known: Iterable[str]) -> str:
    nearest = get_close_matches(str(name)[:100].lower(), list(known), n=1, cutoff=0.5)
    return f" (did you mean {nearest[0]!r}?)" if nearest else ""


def fact_types() -> dict[str, type[Fact]]:
    """The events that upstream may send, by name."""
    return {name: model for name, model in sorted(EVENT_TYPES.items()) if issubclass(model, Fact)}


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise InvalidEvent(Fault((name,), "given twice"))
            seen.add(name)
    return fields


_decode = json.JSONDecoder(parse_float=Decimal, parse_constant=str, object_pairs_hook=_no_repeats).decode


def _too_deep(text: str) -> bool:
    if text.count("{") + text.count("[") <= MAX_NESTING:
        return False
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        depth += (token in "[{") - (token in "]}")
        if depth > MAX_NESTING:
            return True
    return False


def load_json(raw: bytes | str) -> Any:
    """One JSON value, with its numbers as decimals. A byte-order mark is passed over."""
    if len(raw) > MAX_EVENT_BYTES:
        raise InvalidEvent(Fault((), f"{len(raw):,} bytes is over the limit of {MAX_EVENT_BYTES:,} for one event"))
    # Nearly every message is sound and shallow. The slower reader below is there to say what is wrong with the rest.
    if type(raw) is bytes and raw.count(b"{") + raw.count(b"[") <= MAX_NESTING:
        try:
            return from_json(raw, allow_inf_nan=False, catch_duplicate_keys=True, float_mode="decimal")
        except (ValueError, ArithmeticError):
            pass
    try:
        text = (raw if isinstance(raw, str) else raw.decode()).removeprefix("\ufeff")
        if _too_deep(text):
            raise InvalidEvent(Fault((), f"nested more than {MAX_NESTING} levels deep"))
        return _decode(text)
    except InvalidEvent:
        raise
    except UnicodeDecodeError as error:
        raise InvalidEvent(
            Fault((), f"not UTF-8: byte {error.start + 1} is {error.object[error.start]:#04x}")
        ) from None
    except json.JSONDecodeError as error:
        raise InvalidEvent(Fault((), f"not JSON: {error.msg} at character {error.pos + 1}")) from None
    except (ValueError, InvalidOperation):
        raise InvalidEvent(Fault((), "holds a number that is far too large")) from None


def parse_event(data: bytes | str | Mapping[str, Any]) -> Fact:
    """A fact from JSON text or from a mapping, upcast to its current version. Raises `InvalidEvent`."""
    fields = load_json(data) if isinstance(data, (bytes, str)) else dict(data)
    if not isinstance(fields, dict):
        raise InvalidEvent(Fault((), f"expected a JSON object, got {shown(fields)}"))
    name = fields.get("type")
    model = EVENT_TYPES.get(name) if isinstance(name, str) else None
    if model is None or Fact not in model.__mro__:
        cause = "required" if name is None else f"unknown event type {shown(name)}{suggestion(name, fact_types())}"
        raise InvalidEvent(Fault(("type",), cause))
    fact: Fact = _validated(model, fields)
    return fact


def read_stored(type_name: str, body: bytes | str) -> Event:
    """An event as the log holds it, at any version that a release has written."""
    event: Event = reader_of(type_name)(body)
    return event


def reader_of(type_name: str) -> Callable[[bytes | str], Any]:
    """`read_stored` for many events of one type."""
    model = EVENT_TYPES.get(type_name)
    if model is None:
        raise InvalidEvent(Fault(("type",), f"the log holds a {shown(type_name)} event: upgrade capwatch to read it"))
    if model.upcasters:
        return lambda body: _validated(model, json.loads(body, parse_float=Decimal))
    return stored_reader(model)


def _validated(model: type[Event], fields: dict[str, Any]) -> Any:
    if model.upcasters or "version" in fields:
        fields = _upcast(model, fields)
    try:
        return model.__pydantic_validator__.validate_python(fields, by_name=False)
    except ValidationError as error:
        raise InvalidEvent(*_faults(model, error.errors(include_url=False))) from None


def parse_part(model: type[P], fields: Mapping[str, Any]) -> P:
    """A record that is not an event, refused in the same words. Raises `InvalidEvent`."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InvalidEvent(*_faults(model, error.errors(include_url=False))) from None


def _upcast(model: type[Event], fields: dict[str, Any]) -> dict[str, Any]:
    version, current = fields.get("version", 1), len(model.upcasters) + 1
    if type(version) is not int or version < 1:
        raise InvalidEvent(Fault(("version",), f"expected a whole number from 1, got {shown(version)}"))
    if version > current:
        raise InvalidEvent(Fault(("version",), f"{shown(version)} is newer than this release reads ({current})"))
    for step in range(version, current):
        try:
            fields = model.upcasters[step](dict(fields))
        except (KeyError, TypeError, ValueError) as error:
            raise InvalidEvent(Fault((), f"not a valid event of version {step}: {shown(error)}")) from None
    return fields | {"version": current}


def _faults(model: type[Part], errors: list[ErrorDetails]) -> list[Fault]:
    """A validation error as one fault a field.

    Of a union's branches, which pydantic names in the path, the last is kept.
    """
    faults = {}
    for error in errors:
        path = tuple(part for part in error["loc"] if not (isinstance(part, str) and _is_branch(part, error)))
        faults[path] = Fault(path, _cause(model, path, error))
    return list(faults.values())


def _is_branch(part: str, error: ErrorDetails) -> bool:
    return error["type"] != "extra_forbidden" and (part in ("bool", "[key]") or part.startswith("function-"))


def _cause(model: type[Part], path: tuple[str | int, ...], error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "missing":
        return "required"
    if kind == "extra_forbidden":
        return f"unknown field{suggestion(path[-1], _field_names(model, path[:-1]))}"
    if kind == "too_long":
        return f"has more than the limit of {context['max_length']:,} entries"
    if kind == "string_pattern_mismatch":
        expected = f"expected {EXPECTED_BY_PATTERN.get(context['pattern'], 'another form')}"
    elif kind == "value_error":
        expected = str(context["error"])
    elif kind in ("tuple_type", "model_type"):
        expected = "expected a list" if kind == "tuple_type" else "expected an object"
    else:
        expected = re.sub("^(Input|String) should (be|have)", "expected", error["msg"])
    return f"{expected}, got {shown(error['input'])}" if path else expected


def part_inside(annotation: Any) -> type[Part] | None:
    """The record that a field holds, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Part):
        return annotation
    return next(filter(None, map(part_inside, get_args(annotation))), None)


def _field_names(model: type[Part], path: tuple[str | int, ...]) -> list[str]:
    for name in path:
        if name in model.model_fields:
            model = part_inside(model.model_fields[str(name)].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]
