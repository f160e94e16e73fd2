"""A finding with every reading, input and step behind it."""

from typing import Self

from pydantic import Field

from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import KINDS
from capwatch.projections.engine.history import History
from capwatch.projections.status.auction import explain_book
from capwatch.projections.status.finding import FindingAnswer
from capwatch.projections.status.prices import Prices, prices_behind
from capwatch.tariff.trace import Trace


class ReadingUsed(Answer):
    """A choice that we made where the text is open."""

    name: str
    clause: str
    text: str


class InputUsed(Answer):
    """A fact that was used, with its event id. The party at fault is not shown a confidential one."""

    event: str
    type: str
    text: str
    confidential: bool


class StepTaken(Answer):
    """A step of the calculation. The party at fault is not shown a confidential one."""

    text: str
    value: Figure | bool | None
    confidential: bool


class AuctionRun(Answer):
    """One of our clearings. Its figures are exact: whole numbers, or fractions such as 56/5."""

    month: Month
    zone: str
    changes: list[list[str]] = Field(description="Each zone, price and MW that was added to the month's offers.")
    price: str
    set_by: list[str] = Field(description="The sellers whose offers set a price impact's unpublished price.")


class Working(Answer):
    """The readings, inputs and steps of a calculation."""

    readings: list[ReadingUsed]
    inputs: list[InputUsed]
    steps: list[StepTaken]

    @classmethod
    def of_trace(cls, trace: Trace) -> Self:
        return cls.model_validate({name: part for name, part in trace.to_data().items() if name in cls.model_fields})


class Explanation(Working, FindingAnswer):
    """A finding with its clause, the readings used, each input with its event id, and each step with its numbers."""

    title: str
    parameters: list[str] = Field(description="The parameters that the calculation read.")
    runs: list[AuctionRun]
    prices: list[Prices] = Field(description="How each month's price was got, with and without the conduct.")
    book: list[InputUsed] = Field(description="The rest of the auction's supply.")


def explanation(history: History, finding_id: str) -> Explanation:
    finding = history.finding(finding_id)
    if finding is None:
        raise UnknownSubject(f"no finding {finding_id!r} stands")
    book = Trace()
    for month in sorted({run["month"] for run in finding.trace.runs}):
        explain_book(history.context(month), book)
    return Explanation.of(
        finding,
        title=KINDS[finding.kind].title,
        prices=list(prices_behind(history, finding)),
        book=[entry for event, entry in book.inputs.items() if event not in finding.trace.inputs],
        **finding.trace.to_data(),
    )
