"""Which earlier table a table is, judged by its rows' keys and never by its file's name.

Taking another table for this one would retract good facts, so whatever is unclear is left in doubt.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from capwatch.events.base import EVENT_TYPES, KEY_SEPARATOR, Fact, MonthlyFact
from capwatch.services.inbound.unstamped import digest
from capwatch.services.record.loaded_tables import LoadedTable, RowKey, TableIndex, row_key, workbook_of
from capwatch.services.tables.keys import whole_key


@dataclass
class NewTable:
    """A table that is being loaded. `same` is the earlier table that it is; `alike` are those that it may be."""

    place: str
    type: str
    facts: Iterable[Fact]
    keys: set[RowKey] = field(default_factory=set)
    is_page: bool = False
    same: LoadedTable | None = None
    alike: list[LoadedTable] = field(default_factory=list)
    # The keys that this table gains and that another table has too.
    shared: set[RowKey] = field(default_factory=set)

    @property
    def is_monthly(self) -> bool:
        return issubclass(EVENT_TYPES[self.type], MonthlyFact)


def _but_for_one_key(fact: Fact) -> Iterator[str]:
    return (name + digest(fact.model_copy(update={name: None})) for name in whole_key(type(fact)))


def edited_keys(old: LoadedTable, new: NewTable, present: Collection[RowKey]) -> dict[RowKey, Fact]:
    """For each row that has gone, the one new row that differs from it in nothing but one part of its key."""
    gone = {key: versions[-1] for key, versions in old.rows.items() if key not in present}
    if not gone or new.keys <= old.rows.keys():
        return {}
    added: dict[str, list[Fact]] = {}
    for fact in (one for one in new.facts if row_key(one) not in old.rows):
        for likeness in _but_for_one_key(fact):
            added.setdefault(likeness, []).append(fact)
    edited, taken = {}, set()
    for key, fact in gone.items():
        twins = [twin for likeness in _but_for_one_key(fact) for twin in added.get(likeness, ())]
        if len(twins) == 1 and row_key(twins[0]) not in taken:
            edited[key] = twins[0]
            taken.add(row_key(twins[0]))
    return edited


def _is_same(old: LoadedTable, new: NewTable, present: set[RowKey]) -> bool:
    """Whether a table is an earlier one.

    At least half of the old table is still here, and makes up at least half of the new one or is here whole.
    """
    kept, added = len(old.rows.keys() & present), len(new.keys - old.rows.keys())
    if (gone := len(old.rows) - kept) == 0:
        return True
    # Next month's offer is often last month's over again, so it counts as an edit only where it is the one change.
    any_month = not new.is_monthly or gone == added == 1
    edited = sum(any_month or fact.anchor == month for (month, _), fact in edited_keys(old, new, present).items())
    kept, gone, added = kept + edited, gone - edited, added - edited
    return kept >= added and (kept > gone or (kept == gone and not added))


def recognise(new: NewTable, index: TableIndex, present: set[RowKey]) -> None:
    """Matches a table to the earlier ones.

    `present` are the keys of this type in all the files of the load: a row may have moved to another of them.
    """
    monthly = new.is_monthly
    buckets = {(month if monthly else "", key.partition(KEY_SEPARATOR)[0]) for month, key in new.keys}
    near = index.holding(lambda bucket: (bucket.month if monthly else "", bucket.subject) in buckets)
    sharing = [old for old in near if not new.keys.isdisjoint(old.rows)]
    sharing.sort(key=lambda old: len(old.rows.keys() & new.keys) / len(old.rows.keys() | new.keys), reverse=True)
    if new.is_page:
        new.shared = {key for old in sharing for key in new.keys & old.rows.keys()}
        return
    if sharing and _is_same(sharing[0], new, present):
        new.same = sharing.pop(0)
    gained = new.keys - new.same.rows.keys() if new.same else new.keys
    # An extract cannot be told from its table with most rows deleted, so it is no second witness to them.
    if new.same or not any(new.keys <= old.rows.keys() for old in sharing):
        new.shared = {key for old in sharing for key in gained & old.rows.keys()}
    earlier = new.same.first_position if new.same else 0
    new.alike = [old for old in sharing if not gained.isdisjoint(old.rows) or old.first_position < earlier]
    if not new.same and not new.alike:
        new.alike = [old for old in near if len(edited_keys(old, new, present)) == len(old.rows)]


def recognise_by_siblings(tables: list[NewTable], indices: dict[str, TableIndex]) -> None:
    """Matches a sheet by the other sheets of its workbook.

    A small sheet may have lost most of its keys, while the sheets beside it show which workbook this is.
    """
    workbooks = {workbook_of(one.same.id) for one in tables if one.same}
    for new in (one for one in tables if not one.same and not one.is_page and workbooks):
        taken = {one.same.id for one in tables if one.same and one.type == new.type}
        candidates = [old for old in indices[new.type].of_workbooks(workbooks) if old.id not in taken]
        rivals = [one for one in tables if one.type == new.type and not one.same]
        if len(candidates) == len(rivals) == 1 and _is_remnant(candidates[0], new):
            new.same = candidates[0]
        known = {old.id for old in new.alike}
        new.alike = [old for old in (*new.alike, *(c for c in candidates if c.id not in known)) if old is not new.same]


def _is_remnant(old: LoadedTable, new: NewTable) -> bool:
    """Whether a sheet is what is left of an earlier one.

    A copy of the workbook for another month has the same siblings too, so a month's rows must be some of the old.
    """
    if new.is_monthly:
        return bool(new.keys) and new.keys <= old.rows.keys()
    return not new.keys or not new.keys.isdisjoint(old.rows) or bool(edited_keys(old, new, new.keys))
