"""What a page needs to show a change's effect on money."""

from capwatch.projections.ledger.status import Penalty
from capwatch.services.queries.penalties import penalties
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import FindingChanges


def penalty_states(view: View, effect: FindingChanges | None) -> dict[str, Penalty]:
    """By finding, where each penalty that would change stands: what is imposed or paid would have to be undone."""
    months = {one.month for one in effect.changes if one.amount_before} if effect else ()
    return {one.finding: one for month in months for one in penalties(view, month)}
