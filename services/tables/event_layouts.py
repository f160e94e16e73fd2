"""The table columns of each event type. They follow from its model, so a new type needs nothing here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import GetPydanticSchema

from capwatch.events.base import Fact, Part
from capwatch.events.codec import fact_types
from capwatch.events.market import AuctionCleared
from capwatch.events.values import Identifier, LoadZone, Month, Period
from capwatch.services.tables.columns import Column, names_in
from capwatch.services.tables.dates import DateReader
from capwatch.services.tables.keys import whole_key
from capwatch.services.tables.names import known_zone
from capwatch.services.tables.units import LONGEST_HEADER, Header, parse_header

ENVELOPE = ("id", "type", "time", "version")
_ALIASES = {
    "type": ("event type",),
    "from": ("from month", "start month", "effective", "effective from", "effective month", "start date"),
    "to": ("to month", "end month", "effective to", "end date"),
    "month": ("auction month", "capability month"),
    "period": ("capability period",),
    "load_zone": ("zone",),
    "zone": ("locality", "capacity zone"),
    "responsible_party": ("party", "rip"),
    "party": ("responsible party", "rip"),
    "minimum_payment": ("min payment", "minimum monthly payment"),
}
# These say what the table is, so they fit no other type: awards with their clearing price are not offers.
_ALIASES_IN = {
    ("offer.submitted", "mw"): ("offer mw", "offered mw"),
    ("offer.submitted", "price"): ("offer price", "offered price"),
    ("award.published", "mw"): ("award mw", "awarded", "awarded mw"),
    ("capacity.certified", "mw"): ("certified", "certified mw"),
    ("auction.cleared", "price"): ("spot price", "clearing price", "mcp"),
    ("price.projected", "price"): ("projected price", "projection"),
}
_KEY_NAMES = {"prices": "zone", "excess_mw": "zone", "excess_pct": "zone", "scr_mw": "scr"}
_NUMBERED = re.compile(r"(\D*)(\d{1,3})(\D*)")
PRICE_WORDS = re.compile("spot|clearing|prices?|mcp")


@dataclass(frozen=True)
class Slot:
    """Where a column's value goes in an event.

    role   | the column holds
    value  | the field
    member | one member of a field that is a record
    item   | one member of a record in a list, which takes a row a record
    key    | a key of a mapping, which takes a row a key; `entry` is its value
    keyed  | the value of the key that the header names
    list   | a whole list, or a whole mapping, in one cell
    """

    column: Column
    field: str
    role: Literal["value", "member", "item", "key", "entry", "keyed", "list"] = "value"
    member: str = ""
    # The record's number, where a row has several side by side ("MW 1", "MW 2").
    number: int = 0
    # For a list or a mapping in one cell: its elements, or its keys and values.
    inner: tuple[Column, ...] = ()
    bounds: tuple[Decimal, Decimal] | None = None

    @property
    def target(self) -> tuple[str, str, str, int]:
        return self.field, self.role, self.member, self.number


@dataclass(frozen=True)
class Layout:
    model: type[Fact]
    slots: tuple[Slot, ...]
    required: tuple[str, ...]

    @cached_property
    def key_fields(self) -> tuple[str, ...]:
        """The names of the columns on which the rows of one event agree."""
        return tuple(name.rstrip("_") for name in whole_key(self.model))

    def slot_for(self, text: str) -> Slot | None:
        if len(text) > LONGEST_HEADER:
            return None
        header = parse_header(text)
        if header.name == "date" and self.model is AuctionCleared:  # As NYISO heads its prices.
            header = header._replace(name="month")
        if found := next(self._headed_by(header), None):
            return found
        if numbered := _NUMBERED.fullmatch(header.name):
            header = header._replace(name=numbered[1] + numbered[3])
            if found := next((slot for slot in self._headed_by(header) if slot.role == "item"), None):
                return replace(found, number=int(numbered[2]))
        return self._keyed(text)

    @cached_property
    def _spellings(self) -> frozenset[str]:
        return frozenset(name for slot in self.slots for name in slot.column.spellings)

    def _headed_by(self, header: Header) -> Iterator[Slot]:
        """The slots that a header may name.

        Every cell near the top of a file is tried against every type, so most are ruled out at once.
        """
        if self._spellings.isdisjoint(names_in(header, True)) and self._spellings.isdisjoint(names_in(header, False)):
            return iter(())
        return (slot for slot in self.slots if slot.column.heads(header))

    def _keyed(self, text: str) -> Slot | None:
        for slot in self.slots:
            if slot.role == "key" and (key := _key_in(text, slot)):
                entry = next(one for one in self.slots if one.role == "entry")
                return replace(entry, role="keyed", member=key)
        return None

    def lacking(self, found: list[Slot]) -> list[str]:
        """The required columns that are not among these."""
        fields = {slot.field for slot in found}
        targets = {(slot.field, slot.role, slot.member) for slot in found}
        begun = {slot.field for slot in found if slot.role in ("member", "item", "key", "entry")}
        wanted = begun | (set(self.required) - fields)
        return [
            slot.column.name
            for slot in self.slots
            if slot.field in wanted and slot.column.required and (slot.field, slot.role, slot.member) not in targets
        ]


def _key_in(header: str, slot: Slot) -> str | None:
    """The zone or month that a header names. Any other key is written after the field, as in `prices.ZONE`."""
    bare = re.sub(r"[(\[].*?[)\]]", "", header).strip()
    explicit = re.fullmatch(rf"{slot.field}\s*[.:]\s*(.+)", bare, re.IGNORECASE)
    if slot.column.kind == "month":
        try:
            return DateReader().month(explicit[1] if explicit else bare)
        except ValueError:
            return None
    zone = known_zone(PRICE_WORDS.sub("", parse_header(header).name)) if slot.column.kind == "zone" else None
    return zone or (explicit[1] if explicit else None)


@cache
def layouts() -> dict[str, Layout]:
    return {name: layout_of(model) for name, model in fact_types().items()}


def layout_of(model: type[Fact]) -> Layout:
    fields = list(_fields(model))
    slots = [slot for name, annotation, required in fields for slot in _slots(name, annotation, required)]
    # Only one list or mapping can run down the rows. Any other goes in one cell.
    down = [slot.field for role in ("item", "key") for slot in slots if slot.role == role][:1]
    slots = [slot for slot in slots if slot.role not in ("item", "key", "entry") or slot.field in down]
    slots.sort(key=lambda slot: slot.role == "list" and slot.field in down)
    required = tuple(name for name, _, needed in fields if needed and name not in ENVELOPE)
    return Layout(model, tuple(_with_aliases(model.type_name, slots)), required)


def _with_aliases(type_name: str, slots: list[Slot]) -> Iterator[Slot]:
    """The slots with their aliases. An alias gives way to a column's own name, and to an earlier alias."""
    taken = {slot.column.name for slot in slots if slot.role != "list"}
    for slot in slots:
        offered = slot.column.aliases + _ALIASES_IN.get((type_name, slot.column.name), ())
        aliases = tuple(alias for alias in offered if alias.replace(" ", "_") not in taken)
        taken.update(alias.replace(" ", "_") for alias in aliases)
        yield replace(slot, column=replace(slot.column, aliases=aliases))


def _fields(model: type[Part]) -> Iterator[tuple[str, Any, bool]]:
    for name, field in model.model_fields.items():
        annotation = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
        yield field.alias or name, annotation, field.is_required()


def _unwrapped(annotation: Any) -> tuple[list[Any], list[Any]]:
    """The types that an annotation allows, None apart, and all that annotates them."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        types, notes = _unwrapped(arguments[0])
        return types, [*notes, *arguments[1:]]
    if origin in (Union, UnionType):
        parts = [_unwrapped(one) for one in arguments if one is not NoneType]
        return [one for types, _ in parts for one in types], [one for _, notes in parts for one in notes]
    return [annotation], []


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Part)


def _slots(name: str, annotation: Any, required: bool) -> Iterator[Slot]:
    kind = _unwrapped(annotation)[0][0]
    origin, inside, single = get_origin(kind), get_args(kind), name.removesuffix("s")
    whole = Slot(Column(name, required=False), name, "list")
    if _is_record(kind):
        for member, held, needed in _fields(kind):
            others = (f"{name} {member}", f"{single} {member}", member)
            yield _slot(member, held, needed, name, "member", f"{member}_{single}", others)
        yield whole
    elif origin in (tuple, list) and _is_record(inside[0]):
        yield from _item_slots(name, inside[0], bare=required)
        yield whole
    elif origin is dict:
        key = "month" if inside[0] == Month else _KEY_NAMES.get(name, f"{single}_key")
        pair = _slot(key, inside[0], True, name, "key"), _slot(single, inside[1], True, name, "entry")
        if single != name:
            yield from pair
        yield replace(
            whole,
            inner=(pair[0].column, pair[1].column),
            column=replace(whole.column, required=required and single == name),
        )
    elif origin in (tuple, list):
        element = _slot(single, inside[0], True, name, "value").column
        yield replace(whole, inner=(element,), column=replace(whole.column, required=required))
    else:
        yield _slot(name, annotation, required and name not in ENVELOPE, name, "value")


def _item_slots(name: str, record: type[Part], *, bare: bool) -> Iterator[Slot]:
    """The slots of a list's items.

    A point's columns are `mw` and `price`. A benefit is optional, so its columns say whose they are.
    """
    members, single = list(_fields(record)), name.removesuffix("s")
    for member, held, needed in members:
        others: tuple[str, ...] = (member, f"{single} {member}", f"{name} {member}")
        alone = needed and sum(required for _, _, required in members) == 1
        others += (single, name) * alone
        slot = _slot(member, held, needed, name, "item", member if bare else f"{single}_{member}", others)
        yield replace(slot, column=replace(slot.column, holds_json=alone))


def _slot(
    name: str, annotation: Any, required: bool, field: str, role: Any, header: str = "", others: tuple[str, ...] = ()
) -> Slot:
    types, notes = _unwrapped(annotation)
    column = Column(
        header or name, _kind(name, types, notes), required=required, aliases=others + _ALIASES.get(name, ())
    )
    slot = Slot(column, field, role, name if role in ("member", "item") else "")
    if column.kind == "choice":
        return replace(slot, column=replace(column, choices=tuple(map(str, get_args(types[0])))))
    for note in notes:
        if isinstance(note, GetPydanticSchema) and note.get_pydantic_json_schema:
            schema = note.get_pydantic_json_schema(None, None)  # type: ignore[arg-type]
            unit, number = schema["description"], schema["anyOf"][0]
            # "UCAP" heads `ucap_mw`, or `mw` where a type has that instead.
            short = [re.sub("_(mw|pct)$", "", name)] + (["ucap"] if name == "mw" else [])
            column = replace(column, unit=unit, aliases=(*column.aliases, *short))
            return replace(
                slot, column=column, bounds=(Decimal(str(number["minimum"])), Decimal(str(number["maximum"])))
            )
    return slot


def _kind(name: str, types: list[Any], notes: list[Any]) -> str:
    kind = types[0]
    if types == [bool, Decimal]:
        return "flag_or_number"
    if name == "type":
        return "text"
    if kind == LoadZone:
        return "load_zone"
    if get_origin(kind) is Literal:
        return "choice"
    if kind is datetime:
        return "day_or_moment" if name == "time" else "moment"
    if kind is not str:
        return {Decimal: "number", int: "whole", bool: "flag", date: "day"}.get(kind, "json")
    if get_args(Identifier)[-1] in notes:
        return {"zone": "zone", "destination": "zone", "ptid": "ptid"}.get(name, "identifier")
    return "month" if get_args(Month)[1] in notes else "period" if get_args(Period)[1] in notes else "text"
