"""Dated duties, as plain records. A rule file puts its own on the calendar with `@deadline_source`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal

from capwatch.events.base import Fact
from capwatch.projections.engine.history import History

Status = Literal["done", "done_late", "due", "overdue"]


@dataclass(frozen=True)
class Deadline:
    """Something to be done on or before `due`. `party` is who must do it, and None stands for the ISO."""

    what: str
    clause: str
    subject: str
    party: str | None
    due: date
    done_on: date | None = None

    def status(self, today: date) -> Status:
        """Whether the duty is done, due or overdue. What was done after `today` was not yet done then."""
        if self.done_on is not None and self.done_on <= today:
            return "done" if self.done_on <= self.due else "done_late"
        return "due" if today <= self.due else "overdue"


DeadlineSource = Callable[[History], Iterable[Deadline]]
DEADLINE_SOURCES: list[DeadlineSource] = []


def deadline_source(source: DeadlineSource) -> DeadlineSource:
    """Registers a source of every deadline of one kind, met or not.

    It may read any month, since no stored result depends on it.
    """
    DEADLINE_SOURCES.append(source)
    return source


MonthlySource = Callable[[History, str], Iterable[Deadline]]
MONTHLY_SOURCES: list[tuple[type[Fact], MonthlySource]] = []


def monthly_deadline_source(kind: type[Fact]) -> Callable[[MonthlySource], MonthlySource]:
    """Registers a source of one month's deadlines, for each month with a fact of this kind.

    Old months can then be left out.
    """

    def register(source: MonthlySource) -> MonthlySource:
        MONTHLY_SOURCES.append((kind, source))
        return source

    return register


def deadlines(history: History, since: str = "") -> list[Deadline]:
    """The deadlines from every source. With `since`, the monthly sources are not asked about earlier months."""
    found = [deadline for source in DEADLINE_SOURCES for deadline in source(history)]
    asked = [({fact.anchor for fact in history.fact_cache.timeline(kind)}, source) for kind, source in MONTHLY_SOURCES]
    # Month by month, so that each checkpoint is read once.
    for month in sorted({month for months, _ in asked for month in months if month >= since}):
        found += [deadline for months, source in asked if month in months for deadline in source(history, month)]
    return found
