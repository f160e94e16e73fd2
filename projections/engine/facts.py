"""The facts that hold in one month, loaded as they are asked for."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar, cast

from capwatch.events.base import EVENT_TYPES, KEY_SEPARATOR, NO_MONTH, DatedFact, Fact, LastingFact, MonthlyFact
from capwatch.projections.engine.source import CurrentFacts, LoggedFact

F = TypeVar("F", bound=Fact)
D = TypeVar("D", bound=DatedFact)

# For each key of a type of lasting fact: the latest record's log position and its last month.
Table = dict[str, tuple[int, str | None]]
Tables = Mapping[str, Table]
# After this many single look-ups in one type, reading all of it is cheaper.
_SINGLE_LOOKUPS = 8
_NO_END = "9999"
_EMPTY: Table = {}


def type_names(kind: type[Fact]) -> list[str]:
    """The registered event types that are of this kind."""
    return list(_type_names(kind, len(EVENT_TYPES)))


@cache
def _type_names(kind: type[Fact], _registered: int) -> tuple[str, ...]:
    return tuple(name for name, model in EVENT_TYPES.items() if kind in model.__mro__)


class _InForce(NamedTuple):
    """A table's records in force, which stay the same from `first` through `last`."""

    table: object
    first: str
    last: str
    facts: Mapping[str, Any]


class FactCache:
    """What the months of one evaluation share, so that a fact is read from the log once."""

    def __init__(self, current: CurrentFacts) -> None:
        self.current = current
        self.lasting: dict[int, Fact] = {}
        self.standing: dict[str, Mapping[str, Fact]] = {}
        # For each projection that is cached across months, its inputs and its result.
        self.kept: dict[object, tuple[list[Any], Any]] = {}
        self._timelines: dict[str, list[LoggedFact]] = {}
        self._in_force: dict[str, _InForce] = {}

    def timeline(self, kind: type[F]) -> list[F]:
        """The holding facts of a type in every month, oldest first. Month rules use `Facts.at` instead."""
        name = kind.type_name
        if name not in self._timelines:
            self._timelines[name] = self.current.read([name], None)[name]
        return [cast(F, logged.fact) for logged in self._timelines[name]]

    def carry_into(self, month: str, before: Tables) -> Tables:
        """The tables of an earlier month, with the records that start in this one."""
        tables = dict(before)
        for name, starting in self.current.by_key(type_names(LastingFact), month).items():
            table = tables.get(name, {})
            if table and not issubclass(EVENT_TYPES[name], DatedFact):
                table = self._without_ended(table, month)
            if starting:
                table = self._with(table, starting)
            tables[name] = table
        return {name: table for name, table in tables.items() if table}

    def _without_ended(self, table: Table, month: str) -> Table:
        ended = [position for position, last in table.values() if last and last < month]
        for position in ended:
            self.lasting.pop(position, None)
        return {key: entry for key, entry in table.items() if (entry[1] or month) >= month} if ended else table

    def _with(self, before: Table, starting: Mapping[str, LoggedFact]) -> Table:
        table, lasting = dict(before), self.lasting
        for key, (position, fact) in starting.items():
            if superseded := table.get(key):
                lasting.pop(superseded[0], None)
            table[key] = (position, fact.last_month)  # type: ignore[attr-defined]
            lasting[position] = fact
        return table if len(table) == len(before) else {key: table[key] for key in sorted(table)}

    def in_force(self, name: str, table: Table, month: str) -> Mapping[str, Any]:
        """A table's records in force in a month. It is the same object for as long as it holds the same records."""
        kept = self._in_force.get(name)
        if kept is None or kept.table is not table or not kept.first <= month <= kept.last:
            last = min((last for _, last in table.values() if last and last >= month), default=_NO_END)
            kept = self._in_force[name] = _InForce(table, month, last, self.at_positions(_running(table, month)))
        return kept.facts

    def at_positions(self, positions: Mapping[str, int]) -> dict[str, Any]:
        known = self.lasting
        if absent := [position for position in positions.values() if position not in known]:
            known.update(self.current.source.fetch(absent))
        return {key: known[position] for key, position in positions.items()}


def _running(table: Table, month: str) -> dict[str, int]:
    return {key: position for key, (position, last) in table.items() if not last or last >= month}


class Facts:
    """What holds in a month. Mappings are by key, which for a one-field key is that field's value."""

    def __init__(self, fact_cache: FactCache, month: str, tables: Tables) -> None:
        self.fact_cache, self.month, self.tables = fact_cache, month, tables
        # For each type of reference fact, the latest month in which it was looked up.
        self.reads_until: dict[str, str] = {}
        self._loaded: dict[str, Mapping[str, Any]] = {}
        self._lookups: dict[str, int] = {}

    def all(self, kind: type[F]) -> Mapping[str, F]:
        """Monthly facts of this month, lasting facts in force, or every standing fact."""
        loaded = self._cache(kind)
        if kind.type_name not in loaded:
            loaded[kind.type_name] = self._load(kind, None)
        return cast(Mapping[str, F], loaded[kind.type_name])

    def get(self, kind: type[F], *key: str) -> F | None:
        name, joined = kind.type_name, KEY_SEPARATOR.join(key)
        found = self._loaded.get(name)
        if found is None:
            self._lookups[name] = self._lookups.get(name, 0) + 1
            whole = name in self._cache(kind) or self._lookups[name] > _SINGLE_LOOKUPS
            found = (
                self._loaded.setdefault(name, self.all(kind))
                if whole
                else self._load(kind, key[0] if key else "", joined)
            )
        return found.get(joined)

    def about(self, kind: type[F], subject: str) -> list[F]:
        """The facts whose key starts with this subject. For many subjects, group `all` instead."""
        return list(self._load(kind, subject).values())

    def latest(self, kind: type[D], *key: str) -> D | None:
        """The last record to have started, even if it has ended."""
        entry = self.tables.get(kind.type_name, {}).get(KEY_SEPARATOR.join(key))
        return self.fact_cache.at_positions({"": entry[0]})[""] if entry else None

    def ended(self, kind: type[D]) -> Mapping[str, D]:
        """Records that have run out with nothing after them."""
        table, month = self.tables.get(kind.type_name, {}), self.month
        return self.fact_cache.at_positions({key: at for key, (at, last) in table.items() if last and last < month})

    def holds(self, kind: type[D], key: str) -> bool:
        """Whether a record is in force, without reading it from the log."""
        entry = self.tables.get(kind.type_name, _EMPTY).get(key)
        return entry is not None and (entry[1] or self.month) >= self.month

    def ever(self, kind: type[D]) -> Mapping[str, object]:
        """The keys that have had a record up to now."""
        return self.tables.get(kind.type_name, {})

    def at(self, month: str, kind: type[D], *, ended_too: bool = False) -> Mapping[str, D]:
        """Reference facts in force in any month, earlier or later."""
        self.depends_on(kind, month)
        started = {fact.key: fact for fact in self.fact_cache.timeline(kind) if fact.from_ <= month}
        return {key: fact for key, fact in started.items() if ended_too or (fact.to or month) >= month}

    def through(self, month: str, kind: type[F]) -> list[F]:
        """Every reference fact of a type that is filed up to this month, which may be a later one."""
        self.depends_on(kind, month)
        return [fact for fact in self.fact_cache.timeline(kind) if fact.anchor <= month]

    def depends_on(self, kind: type[Fact], month: str) -> None:
        """Has this month evaluated again when a reference fact of this type changes, up to that other month."""
        if not getattr(kind, "reference", False):
            raise TypeError(f"{kind.type_name} is not a reference fact")
        self.reads_until[kind.type_name] = max(self.reads_until.get(kind.type_name, month), month)

    def load_month(self) -> None:
        """Reads every monthly type in one go, for an evaluation that will ask for them all."""
        for name, current in self.fact_cache.current.by_key(type_names(MonthlyFact), self.month).items():
            self._loaded[name] = {key: fact for key, (_, fact) in current.items()}

    def _cache(self, kind: type[Fact]) -> dict[str, Any]:
        return self._loaded if issubclass(kind, MonthlyFact | LastingFact) else self.fact_cache.standing

    def _load(self, kind: type[F], subject: str | None, key: str | None = None) -> Mapping[str, F]:
        name, month = kind.type_name, self.month
        if not issubclass(kind, LastingFact):
            current = self.fact_cache.current.by_key(
                [name], month if issubclass(kind, MonthlyFact) else NO_MONTH, subject
            )
            return {key: cast(F, fact) for key, (_, fact) in current[name].items()}
        table = self.tables.get(name, _EMPTY)
        if subject is None:
            return self.fact_cache.in_force(name, table, month)
        if key is not None:
            table = {key: table[key]} if key in table else {}
        else:
            table = {key: entry for key, entry in table.items() if key.partition(KEY_SEPARATOR)[0] == subject}
        return self.fact_cache.at_positions(_running(table, month))
