"""How a table was read, as the load report tells it."""

from typing import Literal

from capwatch.projections.engine.answers import Answer

TypedBy = Literal["its type column", "--type", "its name", "the file's name", "its columns alone", "NYISO's layout"]


class ColumnRead(Answer):
    """One column. `unit` is what its numbers were taken to be in; it is `assumed` if the header states none."""

    header: str
    field: str
    unit: str | None
    assumed: bool


class TableRead(Answer):
    """One table. `date_order` is None where no date leaves it open, and is `assumed` if nothing settled it."""

    file: str
    sheet: str | None
    type: str
    typed_by: TypedBy
    rows: int
    events: int
    columns: list[ColumnRead]
    date_order: Literal["month first", "day first"] | None
    date_order_assumed: bool
    decimal_mark: Literal["point", "comma"]

    @property
    def place(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"
