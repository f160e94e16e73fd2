"""A fact's fields as the text boxes of a form, and back."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from capwatch.events.base import Fact
from capwatch.events.codec import InvalidEvent, load_json, part_inside
from capwatch.events.market import Point
from capwatch.services.access.corrections import ENVELOPE
from capwatch.services.common.errors import UserError

Shape = Literal["line", "points", "pairs", "json"]
_HINTS: dict[Shape, str] = {
    "line": "",
    "points": "One point to a line, as MW @ price",
    "pairs": "One to a line, as name = figure",
    "json": "As JSON",
}


@dataclass(frozen=True)
class FormField:
    """One field. `choices` is empty unless it takes one of a few words."""

    name: str
    shape: Shape
    text: str
    required: bool
    choices: tuple[str, ...]

    @property
    def hint(self) -> str:
        return _HINTS[self.shape]


def _kinds(annotation: object) -> list[object]:
    """The annotation, and every type inside it."""
    return [annotation, *(kind for inner in get_args(annotation) for kind in _kinds(inner))]


def _shape(field: FieldInfo) -> Shape:
    origins, part = {get_origin(kind) for kind in _kinds(field.annotation)}, part_inside(field.annotation)
    if part is Point:
        return "points"
    return "json" if part or origins & {tuple, list} else "pairs" if dict in origins else "line"


def _choices(field: FieldInfo) -> tuple[str, ...]:
    words = (word for kind in _kinds(field.annotation) if get_origin(kind) is Literal for word in get_args(kind))
    return tuple(map(str, words)) if _shape(field) == "line" else ()


def _written(value: object, shape: Shape) -> str:
    if value is None:
        return ""
    if shape == "points" and isinstance(value, list):
        return "\n".join(f"{point['mw']} @ {point['price']}" for point in value)
    if shape == "pairs" and isinstance(value, dict):
        return "\n".join(f"{name} = {figure}" for name, figure in value.items())
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def boxes(fact: Fact, typed: Mapping[str, str]) -> list[FormField]:
    """A form's boxes, filled in from the fact except where something was typed.

    Who did an act is not for anyone to type.
    """
    values, made = fact.model_dump(mode="json"), []
    for attribute, field in type(fact).model_fields.items():
        name, shape = field.alias or attribute, _shape(field)
        if name not in ENVELOPE and not (name == "by" and fact.monitor_only):
            text = typed.get(name, _written(values[name], shape))
            made.append(FormField(name, shape, text, field.is_required() and shape == "line", _choices(field)))
    return made


def _split(name: str, text: str, shape: Shape) -> list[tuple[str, str]]:
    pairs, mark = [], "@" if shape == "points" else "="
    for number, line in enumerate(text.splitlines(), 1):
        left, found, right = line.rpartition(mark)
        if found:
            pairs.append((left.strip(), right.strip().removeprefix("$")))
        elif line.strip():
            raise UserError(f"{name}, line {number}: there is no {mark} in it. {_HINTS[shape]}.")
    return pairs


def read_points(text: str) -> list[dict[str, str]]:
    """An offer's points, from lines like `100 @ 12.00`."""
    return [{"mw": mw, "price": price} for mw, price in _split("points", text, "points")]


def _value(box: FormField) -> object:
    if box.shape == "points":
        return read_points(box.text)
    if not box.text or box.shape == "line":
        return box.text or None
    if box.shape == "pairs":
        pairs = _split(box.name, box.text, box.shape)
        if len(dict(pairs)) < len(pairs):
            raise UserError(f"{box.name}: a name is given twice")
        return dict(pairs)
    try:
        return load_json(box.text)
    except InvalidEvent as error:
        raise UserError(f"{box.name}: {error}") from None


def changed_fields(fact: Fact, typed: Mapping[str, str]) -> dict[str, object]:
    """The fields whose boxes were edited. An emptied box gives None."""
    pairs = zip(boxes(fact, {}), boxes(fact, typed), strict=True)
    return {now.name: _value(now) for was, now in pairs if was.text.splitlines() != now.text.splitlines()}
