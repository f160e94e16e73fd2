"""What a finding's ledger held before a fact that has been retracted since."""

from datetime import date
from functools import cached_property
from typing import TypeVar

from capwatch.events.entries import REVERSALS, Entry
from capwatch.projections.engine.source import CurrentFacts
from capwatch.projections.ledger.cases import Case

E = TypeVar("E", bound=Entry)


class RetractionFinder:
    """Finds the ledger entries that retracted facts changed.

    Where a gap or a hold keeps us from working money out afresh, a retraction must still undo what its fact did.
    """

    def __init__(self, current: CurrentFacts, today: date) -> None:
        self._current, self._today = current, today

    @cached_property
    def positions(self) -> set[int]:
        """Where in the log the retracted facts are."""
        source, retracted = self._current.source, self._current.retracted
        return {
            position
            for type_, month, subject in set(source.locate(retracted).values())
            for position, fact in source.read([type_], month, subject)
            if fact.id in retracted
        }

    def stood_before(self, case: Case, kind: type[E]) -> list[E] | None:
        """The entries of a kind that stood until retracted facts had some reversed.

        None unless that came last, and today: one day's corrections count as one, and an older one has been acted on.
        """
        made = [entry for entry in case.entries if isinstance(entry, kind | REVERSALS[kind])]
        if not any(entry.reverses and entry.dated == self._today for entry in made):
            return None
        upon_slips = []
        while made and made[-1].dated == self._today and made[-1].as_of in self.positions:
            upon_slips.append(made.pop())
        if not any(entry.reverses for entry in upon_slips):
            return None
        undone = {entry.reverses for entry in made}
        return [entry for entry in made if isinstance(entry, kind) and entry.id not in undone]
