"""Typed state that a rule hands from one month to the next, such as a counter."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Any, Generic, TypeVar

from pydantic import ConfigDict, PlainValidator, TypeAdapter

from capwatch.projections.engine.checkpoints import UnpackedState
from capwatch.projections.engine.context import MonthContext
from capwatch.tariff.exact import Exact
from capwatch.tariff.trace import Trace

T = TypeVar("T")
Evolve = Callable[[MonthContext], Mapping[str, T]]
# Given a month and some subjects' records as they were and as they are, whether no rule would tell them apart there.
Unnoticed = Callable[[MonthContext, Mapping[str, T], Mapping[str, T]], bool]

# Field types for a carried record, beside text, whole numbers, flags, decimals, dates, tuples and other records.
CarriedExact = Annotated[Exact, PlainValidator(Exact)]
CarriedTrace = Annotated[Trace, PlainValidator(Trace.from_data)]

CARRIED: dict[str, "CarriedState[Any]"] = {}


class CarriedState(Generic[T]):
    """A record for each subject, kept in every month's checkpoint. `record` is a frozen dataclass or a plain type.

    Only months that hold facts, and the first of each Capability Period, are evaluated.
    """

    def __init__(self, name: str, record: type[T]) -> None:
        self.name, self._record = name, record
        self.unnoticed: Unnoticed[T] | None = None

    def evolves(self, evolve: Evolve[T]) -> Evolve[T]:
        """Registers the function that gives the state after a month. It must leave the earlier state untouched."""
        CARRIED[self.name] = self
        self.evolve = evolve
        return evolve

    def unnoticed_when(self, unnoticed: Unnoticed[T]) -> Unnoticed[T]:
        """Registers a test of whether a change to these records can be ignored, so a month is not evaluated again."""
        self.unnoticed = unnoticed
        return unnoticed

    def before(self, context: MonthContext) -> Mapping[str, T]:
        """The state as the month opens."""
        return self.within(context.before)

    def within(self, carried: Mapping[str, Mapping[str, Any]]) -> Mapping[str, T]:
        """This rule's part of a checkpoint."""
        state = carried.get(self.name, {})
        if not isinstance(state, UnpackedState):
            return state
        if state.typed is None:
            state.typed = self.typed(state)
        return state.typed

    def typed(self, state: Mapping[str, Any]) -> Mapping[str, T]:
        """Records from their JSON values."""
        return self._adapter.validate_python(state)

    @cached_property
    def _adapter(self) -> TypeAdapter[dict[str, T]]:
        by_subject: Any = dict
        return TypeAdapter(by_subject[str, self._record], config=ConfigDict(arbitrary_types_allowed=True))
