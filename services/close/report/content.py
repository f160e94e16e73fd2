"""What a report holds, whichever kind of file it becomes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from capwatch.events.calendar import month_name
from capwatch.services.queries.chart import Chart

Cell = str | int | Decimal | None


class Column(NamedTuple):
    """A column of a report's table. `width` is relative to the table's other columns."""

    title: str
    holds: Literal["text", "money", "number"] = "text"
    width: float = 1


@dataclass(frozen=True)
class Section:
    """A heading, a sentence or two, and a table. `sheet` names it in a workbook."""

    title: str
    sheet: str
    text: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    charts: Sequence[Chart] = field(default_factory=tuple)


@dataclass(frozen=True)
class Report:
    """A report's sections. `position` and `log_hash` name the log from which the same report can be made again."""

    month: str
    public: bool
    position: int
    log_hash: str
    summary: Sequence[tuple[str, str]]
    sections: Sequence[Section]

    @property
    def title(self) -> str:
        return f"Capacity market report: {month_name(self.month)}"

    @property
    def audience(self) -> str:
        if self.public:
            return "Public form. It names no party, resource or offer."
        return "Confidential. It names parties and shows their offers."

    @property
    def provenance(self) -> list[tuple[str, str]]:
        flags = f"--at-position {self.position}{' --public' * self.public}"
        return [
            ("Log position", str(self.position)),
            ("Log hash", self.log_hash),
            ("Command", f"capwatch report {self.month} {flags} --out FILE"),
        ]
