"""The log as a participant could write it down from the API's answers. Its what-ifs and estimates run on this."""

from collections.abc import Iterable, Iterator
from typing import Any, cast

import orjson

from capwatch.events.base import Fact
from capwatch.events.calendar import shift
from capwatch.events.codec import read_stored
from capwatch.events.market import AuctionCleared
from capwatch.events.scr import ScrEnrolled, ScrHistoryLoaded
from capwatch.projections.status.auction import auction_status
from capwatch.projections.status.scr import scr_status
from capwatch.services.access.scope import GroupScope
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import stamp
from capwatch.services.store.log import decision_types, rows
from capwatch.services.store.tables import log


def own_facts(view: View, scope: GroupScope) -> list[Fact]:
    retracted = view.history.fact_cache.current.retracted
    held = rows(view.connection, log.c.type.not_in(decision_types()), *view.visible)
    own = (row for row in held if row.id not in retracted and scope.owned.fact(orjson.loads(row.body), row.month))
    facts = [_priced(view, cast(Fact, read_stored(row.type, row.body))) for row in own]
    return [*facts, *_inherited_counts(view, scope, {fact.scr for fact in facts if isinstance(fact, ScrEnrolled)})]


def _priced(view: View, fact: Fact) -> Fact:
    """An auction with no published prices gets those of our clearing, which a participant is shown."""
    if not isinstance(fact, AuctionCleared) or fact.prices:
        return fact
    return AuctionCleared(**fact.model_dump() | {"prices": auction_status(view.history, fact.month)["prices"] or None})


def _inherited_counts(view: View, scope: GroupScope, scrs: Iterable[str]) -> Iterator[Fact]:
    """An SCR that came from another RIP brings its count, but not the offers that made it."""
    inherited = sorted((month, scr) for scr in scrs if (month := scope.owned.inherited(scr)))
    for number, (month, scr) in enumerate(inherited):
        status = scr_status(view.history, scr, month)
        count = status["months_needed" if status["state"] == "exempt" else "months_cleared"]
        if count:
            span: dict[str, Any] = {"first_offer": max("1990-01", shift(month, -count)), "through": shift(month, -1)}
            yield ScrHistoryLoaded(**stamp(f"count:{number}"), scr=scr, months_cleared=count, **span)
