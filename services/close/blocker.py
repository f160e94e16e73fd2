"""A blocker: something that must arrive or be put right before a month can be closed."""

from hashlib import sha256
from typing import Literal

from pydantic import Field, computed_field

from capwatch.projections.engine.answers import Answer

ISO = "ISO"
MONITOR = "Market monitor"
OPERATOR = "Operator"

BlockerKind = Literal[
    "missing_offer",
    "missing_certification",
    "missing_curve",
    "missing_shares",
    "missing_prices",
    "missing_award",
    "data_finding",
    "dead_letter",
    "failed_delivery",
    "missing_contact",
    "parked_message",
]


class Blocker(Answer):
    """One thing that holds up a month, with who must send what."""

    kind: BlockerKind
    month: str | None = Field(description="Null for one that holds up every month it may bear on.")
    subject: str = Field(description="What tells it from the month's other blockers of its kind.")
    party: str = Field(description="Who must act: a participant, the ISO, a feed, the monitor or the operator.")
    ptid: str | None = None
    what: str = Field(description="What is missing or wrong.")
    send: str = Field(description="What the party must send or do.")
    finding: str | None = Field(None, description="The finding behind it. Such a blocker is settled, not dismissed.")
    dead_letter: str | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def id(self) -> str:
        """The blocker's id, which is the same for as long as the same thing is missing."""
        return f"B-{sha256(f'{self.kind}/{self.month}/{self.subject}'.encode()).hexdigest()[:12]}"
