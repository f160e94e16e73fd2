"""A finding as an answer, without its explanation."""

from typing import Self

from pydantic import Field, JsonValue

from capwatch.events.decisions import Outcome
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.findings import Finding


class SumFactor(Answer):
    """One figure of a product. Its parts are added up, and each is a whole number or a fraction such as 56/5."""

    parts: list[str]
    unit: str
    divides: bool


class SumAnswer(Answer):
    """An amount's arithmetic: the line that its notice prints, and the products that are added up."""

    line: str
    terms: list[list[SumFactor]]


class FindingAnswer(Answer):
    """One rule's verdict on one party, subject and month. `amount` is null in a warning or a review."""

    id: str
    kind: str
    month: Month
    outcome: Outcome
    clause: str
    summary: str
    party: str | None
    subject: str
    zone: str | None
    price_impact: Figure | None
    amount: Figure | None
    scrs: list[str]
    ptids: list[str]
    parties: list[str] = Field(description="Every party at fault.")
    group: list[str] = Field(description="The payer with its Affiliated Entities.")
    zones_moved: list[str]
    blocked: str | None = Field(description="Why the amount may not be imposed yet.")
    sum: SumAnswer | None
    indicative_amount: Figure | None = Field(description="What a review would come to. It is never notified.")
    details: dict[str, JsonValue] = Field(description="Further figures, which differ from kind to kind.")

    @classmethod
    def of(cls, finding: Finding, **more: object) -> Self:
        """A finding as this answer. `more` are a subclass's own fields."""
        return cls.model_validate(finding.to_data() | more)
