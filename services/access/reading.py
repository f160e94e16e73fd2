"""A view of the log, together with what one caller may see of it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import select

from capwatch.projections.engine.history import UnknownSubject
from capwatch.services.access.acts import Forbidden
from capwatch.services.access.group_scope import GroupScope
from capwatch.services.access.scope import Scope, Shown
from capwatch.services.access.tokens import Caller
from capwatch.services.queries.view import NOW, Lookback, View
from capwatch.services.store.database import Store
from capwatch.services.store.tables import log


class Reading:
    """The one way in which the API and the portal read for a caller."""

    def __init__(self, view: View, scope: Scope) -> None:
        self.view, self.scope = view, scope

    def month(self, asked: str | None) -> str | None:
        """The month asked for, or the default one. None while the log holds nothing about any month."""
        try:
            return asked or self.view.history.default_month()
        except UnknownSubject:
            return None

    def one(self, what: str, name: str, ask: Callable[[], Shown | None]) -> Shown:
        """One subject's answer. To a participant, a rival's subject is no different from an unknown one."""
        try:
            if (answer := ask()) is None:
                raise UnknownSubject(name)
        except UnknownSubject as error:
            raise self.scope.unknown(error, what, name) from None
        return answer | {"position": self.view.position}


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
        view = View(connection, lookback)
        if caller.role == "monitor":
            yield Reading(view, Scope(view))
        else:
            _refuse_fine_slices(view, lookback)
            now = view if lookback == NOW else View(connection, NOW)
            yield Reading(view, GroupScope(view, now, caller.party or ""))
