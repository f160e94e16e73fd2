"""A view of the log, together with what one caller may see of it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import cast

from sqlalchemy import select

from capwatch.events.base import Fact
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.services.access.acts import Forbidden
from capwatch.services.access.own_facts import own_facts
from capwatch.services.access.scope import Given, GroupScope, Scope, Shown
from capwatch.services.access.tokens import Caller
from capwatch.services.queries.view import NOW, Lookback, View
from capwatch.services.store.database import Store
from capwatch.services.store.tables import log


class Reading:
    def __init__(self, view: View, scope: Scope) -> None:
        self.view, self.scope = view, scope

    def month(self, asked: str | None) -> str | None:
        """None while the log holds nothing about any month."""
        try:
            return asked or self.view.history.default_month()
        except UnknownSubject:
            return None

    def one(self, what: str, name: str, ask: Callable[[], Given], show: Callable[[Given], Shown | None]) -> Shown:
        """One subject's answer. To a participant, a rival's subject is no different from an unknown one."""
        try:
            if (answer := show(ask())) is None:
                raise UnknownSubject(name)
        except UnknownSubject as error:
            raise self.scope.unknown(error, what, name) from None
        return answer | {"position": self.view.position}

    def what_if(self, facts: Sequence[Fact]) -> History:
        """A participant's what-ifs run on just the facts that it may read, so no probing can reach a rival's."""
        if isinstance(self.scope, GroupScope):
            return History.of([*self._own_facts, *facts]) if facts else self._own_history
        return self.view.what_if(facts) if facts else self.view.history

    @cached_property
    def _own_history(self) -> History:
        return History.of(self._own_facts)

    @cached_property
    def _own_facts(self) -> list[Fact]:
        return own_facts(self.view, cast(GroupScope, self.scope))


def _refuse_fine_slices(view: View, lookback: Lookback) -> None:
    """Prices before and after each single event of a batch would give away that event."""
    if lookback.stated_at is not None:
        raise Forbidden("a participant may look back with known_at, but not with stated_at")
    if lookback.at_position is not None:
        around = select(log.c.recorded_at, log.c.source).where(log.c.position.between(view.position, view.position + 1))
        batches = view.connection.execute(around).all()
        if len(batches) == 2 and batches[0] == batches[1]:
            raise Forbidden("a participant's at_position must be one that an answer or a notice gave")


@contextmanager
def read_as(store: Store, caller: Caller, lookback: Lookback = NOW) -> Iterator[Reading]:
    if caller.role not in ("monitor", "participant"):
        raise Forbidden(f"a token of role {caller.role} reads nothing")
    with store.reading() as connection:
        view, scope = View(connection, lookback), Scope()
        if caller.role == "participant":
            _refuse_fine_slices(view, lookback)
            scope = GroupScope(view if lookback == NOW else View(connection, NOW), caller.party or "")
        yield Reading(view, scope)
