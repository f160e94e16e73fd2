"""The monitor's notes on one finding."""

from capwatch.events.close import ReviewAssigned, ReviewCommented
from capwatch.events.codec import printable
from capwatch.projections.engine.facts import F
from capwatch.projections.engine.findings import month_in
from capwatch.services.queries.view import View


def _notes(view: View, kind: type[F], finding: str) -> list[F]:
    name, id_ = kind.type_name, printable(finding)
    held = view.history.fact_cache.current.read([name], month_in(id_), id_)[name]
    return [one.fact for one in sorted(held, key=lambda one: one.position) if isinstance(one.fact, kind)]


def comments_on(view: View, finding: str) -> list[ReviewCommented]:
    """The comments on a finding, oldest first."""
    return _notes(view, ReviewCommented, finding)


def assignee_of(view: View, finding: str) -> str | None:
    return next((one.assignee for one in _notes(view, ReviewAssigned, finding)), None)
