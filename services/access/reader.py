"""A view of the log, together with what one caller may see of it."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from sqlalchemy import select

from capwatch.events.codec import shown
from capwatch.events.market import OfferSubmitted
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.facts import Facts
from capwatch.projections.ledger.status import Penalty
from capwatch.projections.status.disputes import Dispute, disputes
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.access.acts import Forbidden
from capwatch.services.access.group_scope import GroupScope
from capwatch.services.access.own_findings import WITHHELD
from capwatch.services.access.scope import A, L, Scope, seen
from capwatch.services.access.tokens import Caller
from capwatch.services.queries.findings import findings, notices
from capwatch.services.queries.ledger import Statement, ledger_lines, statement, with_running_balances
from capwatch.services.queries.log_entry import Notice
from capwatch.services.queries.penalties import penalties
from capwatch.services.queries.view import NOW, Lookback, View
from capwatch.services.store.database import Store
from capwatch.services.store.tables import log


class ScopedReader:
    """The one way in which the API and the portal read for a caller."""

    def __init__(self, view: View, scope: Scope) -> None:
        self.view, self.scope = view, scope

    def month(self, asked: str | None) -> str | None:
        """The month asked for, or the default one. None while the log holds nothing about any month."""
        try:
            return asked or self.view.history.default_month()
        except UnknownSubject:
            return None

    def one(self, what: str, name: str, ask: Callable[[], A | None]) -> A:
        """One subject's answer. To a participant, a rival's subject is no different from an unknown one."""
        try:
            if (answer := ask()) is None:
                raise UnknownSubject(name)
        except UnknownSubject as error:
            raise self.scope.unknown(error, what, name) from None
        return answer

    def findings(
        self, month: str | None = None, party: str | None = None, kind: str | None = None
    ) -> list[FindingAnswer]:
        return list(seen(map(self.scope.finding, findings(self.view, month, party, kind, self.scope.parties()))))

    def notices(self, month: str | None = None, party: str | None = None, finding: str | None = None) -> list[Notice]:
        return list(seen(map(self.scope.entry, notices(self.view, month, party, finding))))

    def notice(self, id_: str) -> Notice:
        """One notice, if the caller may read its text."""
        about = re.search(r"F-\d{4}-\d\d-[0-9a-f]{12}", id_)
        sent = self.notices(finding=about[0]) if about else []
        if (notice := next((one for one in sent if one.event.id == id_ and one.event.text != WITHHELD), None)) is None:
            raise self.scope.unknown(UnknownSubject(f"there is no notice {shown(id_)}"), "notice", id_)
        return notice

    def penalties(self, month: str | None = None, party: str | None = None) -> list[Penalty]:
        months = [month] if month else self.scope.months_with_penalties()
        return list(seen(self.scope.penalty(one) for each in months for one in penalties(self.view, each, party)))

    def disputes(self, month: str | None = None, finding: str | None = None) -> list[Dispute]:
        return list(seen(map(self.scope.dispute, disputes(self.view.history, month, finding))))

    def lines(self, lines: Iterable[L]) -> Iterator[L]:
        """The lines of the ledger that the caller may see, as it may see them."""
        return seen(map(self.scope.money, lines))

    def statement(self, month: str | None = None, party: str | None = None, finding: str | None = None) -> Statement:
        """The caller's statement.

        It is filtered and summed again: neither asking by finding nor a balance may give a hidden line away.
        """
        own = self.lines(ledger_lines(self.view, month, party, finding, self.scope.parties()))
        return statement(with_running_balances(one for one in own if finding in (None, one.finding)))

    def offers(self, month: str) -> list[OfferSubmitted]:
        """The offers that hold for a month's auction."""
        held = Facts(self.view.history.fact_cache, month, {}).all(OfferSubmitted).values()
        return [one for one in held if self.scope.may_read(one)]


def _refuse_fine_slices(view: View, lookback: Lookback) -> None:
    """Refuses a look-back that could split a batch.

    Prices before and after each single event of a batch would give away that event.
    """
    if lookback.stated_at is not None:
        raise Forbidden("a participant may look back with known_at, but not with stated_at")
    if lookback.at_position is not None:
        around = select(log.c.recorded_at, log.c.source).where(log.c.position.between(view.position, view.position + 1))
        batches = view.connection.execute(around).all()
        if len(batches) == 2 and batches[0] == batches[1]:
            raise Forbidden("a participant's at_position must be one that an answer or a notice gave")


@contextmanager
def read_as(store: Store, caller: Caller, lookback: Lookback = NOW) -> Iterator[ScopedReader]:
    if caller.role not in ("monitor", "participant"):
        raise Forbidden(f"a token of role {caller.role} reads nothing")
    with store.reading() as connection:
        view = View(connection, lookback)
        if caller.role == "monitor":
            yield ScopedReader(view, Scope(view))
        else:
            _refuse_fine_slices(view, lookback)
            now = view if lookback == NOW else View(connection, NOW)
            yield ScopedReader(view, GroupScope(view, now, caller.party or ""))
