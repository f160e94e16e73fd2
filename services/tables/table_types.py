"""Which type of event a table holds, and which field each of its columns is."""

import re
from functools import lru_cache
from pathlib import PurePath
from typing import NamedTuple

from capwatch.events.codec import printable, suggestion
from capwatch.services.tables.columns import cell_text
from capwatch.services.tables.event_layouts import ENVELOPE, PRICE_WORDS, Layout, Slot, layouts
from capwatch.services.tables.names import is_external_area
from capwatch.services.tables.row_reader import REMARKS
from capwatch.services.tables.rows import BadCell
from capwatch.services.tables.table_read import ColumnRead, TableRead, TypedBy
from capwatch.services.tables.tables import Table, TableSurvey
from capwatch.services.tables.units import parse_header, squashed, unit_shown

_EVERYDAY_NAMES = {
    "offers": "offer.submitted",
    "awards": "award.published",
    "enrollments": "scr.enrolled",
    "resources": "resource.registered",
    "affiliations": "affiliation.declared",
    "certifications": "capacity.certified",
    "spotprices": "auction.cleared",
    "projections": "price.projected",
    "demandcurves": "demand_curve.posted",
    "openingbalances": "scr.history_loaded",
}
_OFFERS = _EVERYDAY_NAMES["offers"]
_LONGEST_SHEET_NAME = 31
_TOTAL_HEADER = re.compile("((grand)?total|sum|(weighted)?average|avg)(ucap|offered|price)?")


class BadHeader(Exception):
    """A table of which no row can be read."""

    def __init__(self, *faults: BadCell) -> None:
        self.faults = faults


class ColumnBinding(NamedTuple):
    """A table's layout, the slot of each column that is read, and what told its type."""

    layout: Layout
    slots: dict[int, Slot]
    typed_by: TypedBy


@lru_cache(maxsize=4_096)
def is_known(header: str) -> bool:
    return bool(header) and any(layout.slot_for(header) for layout in layouts().values())


def type_named(text: str) -> str | None:
    """The event type with this name.

    It may be in any case and spacing, cut to the length of a sheet's name, or an everyday name.
    """
    name = squashed(text)
    exact = (one for one in layouts() if name in (squashed(one), squashed(one[:_LONGEST_SHEET_NAME])))
    return next(exact, None) or _EVERYDAY_NAMES.get(name)


def unknown_type(text: str) -> str:
    return f"expected an event type{suggestion(text, layouts())}"


def bind(table: Table) -> ColumnBinding:
    headers = _headers(table)
    layout, typed_by = _stated_type(table, headers) or _type_from_columns(table, _in_use(table, headers))
    slots = {at: slot for at, text in headers.items() if (slot := layout.slot_for(text))}
    unknown = {at: text for at, text in headers.items() if at not in slots}
    faults = [_unknown_column(table.headers[at], layout) for at in _in_use(table, unknown)]
    first: dict[object, int] = {}
    for at, slot in slots.items():
        if (earlier := first.setdefault(slot.target, at)) != at:
            cause = f"expected one column for {slot.member or slot.field}, but {table.headers[earlier]!r} is one too"
            faults.append(BadCell(table.headers[at], None, cause))
    if lacking := layout.lacking(list(slots.values())):
        faults.append(BadCell(None, None, f"{layout.model.type_name} needs a column for {', '.join(lacking)}"))
    faults += table.unit_faults({at: slot.column for at, slot in slots.items()})
    if faults:
        raise BadHeader(*faults)
    for at in unknown:
        table.options.note(f"{table.sheet}: column {printable(table.headers[at])!r} is passed over")
    return ColumnBinding(layout, slots, "NYISO's layout" if table.nyiso_layout else typed_by)


def _headers(table: Table) -> dict[int, str]:
    """The headers that may name a field."""
    headers = {at: text for at, text in enumerate(table.read_as) if text and at not in table.unit_columns}
    external = [at for at, text in headers.items() if is_external_area(PRICE_WORDS.sub("", parse_header(text).name))]
    if external:
        names = ", ".join(table.headers[at] for at in external)
        table.options.note(
            f"{table.sheet}: {printable(names)}: passed over as external areas, which have no spot price"
        )
    left_out = [*external, *_total_columns(table, headers)]
    return {at: text for at, text in headers.items() if at not in left_out}


def _total_columns(table: Table, headers: dict[int, str]) -> list[int]:
    """The columns that sum up others, such as "Total MW" beside "MW 1" and "MW 2"."""
    totals = [at for at, text in headers.items() if _TOTAL_HEADER.fullmatch(parse_header(text).name)]
    for layout in layouts().values() if totals else ():
        slots = filter(None, map(layout.slot_for, headers.values()))
        if sum(slot.role == "keyed" or slot.number > 0 for slot in slots) > 1:
            for at in totals:
                table.options.note(f"{table.sheet}: column {printable(table.headers[at])!r} is passed over as a total")
            return totals
    return []


def _in_use(table: Table, headers: dict[int, str]) -> dict[int, str]:
    """The columns, without remarks and without those that no type knows and that are empty."""
    doubtful = {at for at, text in headers.items() if not is_known(text) or squashed(text) in REMARKS}
    empty = {at for at in doubtful if squashed(headers[at]) not in REMARKS}
    used = set()
    for _, cells in table.lines() if empty else ():
        used |= {at for at in empty if at < len(cells) and cells[at] is not None}
    return {at: text for at, text in headers.items() if at not in doubtful or at in used}


def _unknown_column(header: str, layout: Layout) -> BadCell:
    names = dict.fromkeys(slot.column.name for slot in layout.slots if slot.field not in ENVELOPE)
    cause = f"not a column of {layout.model.type_name}{suggestion(header, names)}; expected one of {', '.join(names)}"
    return BadCell(header, None, f"{cause} (--column renames it, and --ignore-column leaves it out)")


def _stated_type(table: Table, headers: dict[int, str]) -> tuple[Layout, TypedBy] | None:
    """The type that is stated: by a `type` column, then --type, then the sheet's name.

    Each row's own type is checked later.
    """
    option = table.options.type and type_named(table.options.type)
    at = next((at for at, text in headers.items() if parse_header(text).name in ("type", "eventtype")), None)
    if at is not None and not option:
        cells = (cell_text(cells[at]) for _, cells in table.lines() if at < len(cells) and cells[at] is not None)
        if (first := next(cells, None)) is not None:
            if found := type_named(first) or next(filter(None, map(type_named, cells)), None):
                return layouts()[found], "its type column"
            raise BadHeader(BadCell(table.headers[at], first, unknown_type(first)))
    by_sheet = type_named(table.sheet.name or "")
    if option and by_sheet and option != by_sheet and not table.options.sheet:
        raise BadHeader(BadCell(None, None, f"the sheet's name says {by_sheet}, and --type {option}: pass --sheet too"))
    if option:
        return layouts()[option], "--type"
    return (layouts()[by_sheet], "its name") if by_sheet else None


def _type_from_columns(table: Table, headers: dict[int, str]) -> tuple[Layout, TypedBy]:
    bound = {name: [layout.slot_for(text) for text in headers.values()] for name, layout in layouts().items()}
    found = {name: [slot for slot in slots if slot] for name, slots in bound.items()}
    lacking = {name: len(layouts()[name].lacking(slots)) for name, slots in found.items()}
    takers = [name for name, slots in bound.items() if all(slots)]
    complete = [name for name in takers if not lacking[name]]
    stem = re.sub(r"(\.(csv|tsv|txt|xlsx?|ods|gz))+$", "", PurePath(table.sheet.file).name.lower())
    by_file = type_named(stem)
    if by_file in complete and squashed(stem) not in _EVERYDAY_NAMES:
        return layouts()[by_file], "the file's name"
    if _OFFERS in complete:
        # These columns are an offer's by definition, unless the file is called something like awards.csv.
        complete = [_OFFERS, *([by_file] if by_file and by_file != _OFFERS and not lacking[by_file] else [])]
    elif complete:
        # One type's table with a column left off may look like another's, as offers without MW look like projections.
        complete += [name for name in takers if name not in complete]
    # With no taker, the nearest type says best what is wrong.
    misfit = {name: (len(headers) - len(slots) + lacking[name], -len(slots)) for name, slots in found.items()}
    nearest = complete or [name for name in misfit if misfit[name] == min(misfit.values())]
    if len(nearest) == 1:
        return layouts()[nearest[0]], "its columns alone"
    how = "name the event type with --type, a `type` column or the sheet's name"
    if complete:
        raise BadHeader(BadCell(None, None, f"ambiguous: these columns fit {', '.join(nearest[:8])}; {how}"))
    columns = printable(", ".join(headers.values()))
    raise BadHeader(
        BadCell(None, None, f"no event type has the columns {columns} (nearest: {', '.join(nearest[:5])}); {how}")
    )


def described(table: Table, binding: ColumnBinding, survey: TableSurvey, rows: int, events: int) -> TableRead:
    style = survey.style
    return TableRead(
        file=table.sheet.file,
        sheet=table.sheet.name,
        type=binding.layout.model.type_name,
        typed_by=binding.typed_by,
        rows=rows,
        events=events,
        columns=[_column_read(table, at, slot) for at, slot in binding.slots.items()],
        date_order=None if not survey.date_order else "month first" if survey.date_order == "mdy" else "day first",
        date_order_assumed=bool(survey.date_order) and not style.dates.orders,
        decimal_mark="comma" if style.marks == {"comma"} else "point",
    )


def _column_read(table: Table, at: int, slot: Slot) -> ColumnRead:
    field, stated = ".".join(filter(None, (slot.field, slot.member))), table.unit(at)
    unit = (unit_shown(stated) if stated not in ("", "$") else slot.column.unit) if slot.column.unit else None
    assumed = bool(unit) and stated in ("", "$") and not table.nyiso_layout
    if assumed and (own := table.units_in_cells(at, slot.column)):
        unit, assumed = " or ".join(map(unit_shown, own)), False
    return ColumnRead(header=table.headers[at], field=field, unit=unit, assumed=assumed)
