"""Finding a PTID for a query, in a month for which it may not be registered."""

from typing import cast

from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History


def registration(history: History, context: MonthContext, ptid: str) -> ResourceRegistered | None:
    """The last registration to have started by the context's month, or else the first after it."""
    if resource := context.facts.latest(ResourceRegistered, ptid):
        return resource
    name = ResourceRegistered.type_name
    later = history.fact_cache.current.read([name], None, ptid)[name]
    return cast(ResourceRegistered, later[0].fact) if later else None
