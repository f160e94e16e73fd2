"""Makes and reverses a month's ledger entries."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from capwatch.events.entries import REVERSALS, Distribution, Entry
from capwatch.projections.ledger.cases import Case
from capwatch.projections.notices.context import DecisionContext, with_id
from capwatch.tariff.proceeds import following_month

TICK_RETRACTED = "the tick that made it due is retracted"


@dataclass
class Bookkeeper:
    """Makes the entries of one decision. `due` has the days on which time alone will call for more."""

    context: DecisionContext
    # The day that the log's own clock has reached.
    clock: date
    made: list[Entry] = field(default_factory=list)
    due: list[date] = field(default_factory=list)

    def enter(self, case: Case, kind: type[Entry], fields: Mapping[str, object]) -> None:
        about = {"finding": case.id, "kind": case.kind, "month": case.month, "party": case.party}
        stamp = {"time": self.context.time, "as_of": self.context.position}
        name = f"entry:{case.id}:{len(case.entries) + 1}"
        entry = with_id(kind, name, **{**about, "dated": self.context.today, **fields, **stamp})
        case.entries.append(entry)
        self.made.append(entry)

    def reverse(self, case: Case, entry: Entry, why: str, dated: date | None = None) -> None:
        dated, memo = dated or self.context.today, f"Reversed: {why}"
        figures = _figures(entry)
        if isinstance(entry, Distribution) and entry.applied_to:
            # The month that it went to may have been billed.
            figures["applied_to"] = month = following_month(entry.month, dated)
            memo += f". Adds to the Rate Schedule 1 charge for {month}"
        self.enter(case, REVERSALS[type(entry)], figures | {"reverses": entry.id, "memo": memo, "dated": dated})

    def cancel_entries_ahead(self, case: Case) -> None:
        """Cancels each entry that a retracted tick dated after today, on that same date.

        That month's bill then nets to nothing, and what is really due is entered again under today's date.
        """
        today, by_id = self.context.today, {entry.id: entry for entry in case.entries}
        undone = {entry.reverses for entry in case.entries}
        restored = {entry.restores for entry in case.entries}

        def first_dated(entry: Entry) -> date:
            return first_dated(by_id[entry.restores]) if entry.restores else entry.dated

        for entry in [one for one in case.entries if one.dated > today]:
            if entry.reverses is None:
                if entry.id not in undone and first_dated(entry) > today:
                    self.reverse(case, entry, TICK_RETRACTED, entry.dated)
            elif entry.reverses not in restored and first_dated(original := by_id[entry.reverses]) <= today:
                again = {"restores": original.id, "memo": original.memo, "dated": entry.dated}
                self.enter(case, type(original), _figures(entry) | again)


def _figures(entry: Entry) -> dict[str, object]:
    return entry.model_dump(exclude={"id", "type", "version", "dated", "reverses", "restores"})
