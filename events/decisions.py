"""What we decide and send out: findings, notices and dead letters."""

from datetime import date
from decimal import Decimal
from typing import Literal

from capwatch.events.base import Decision

Outcome = Literal["warning", "penalty", "no_charge", "exempt", "review"]


class AboutFinding(Decision):
    """A decision that states a finding's terms as they stood at the log position `as_of`."""

    finding: str
    as_of: int
    kind: str
    month: str
    zone: str | None = None
    outcome: Outcome | None = None
    price_impact: Decimal | None = None
    amount: Decimal | None = None
    clause: str
    scrs: tuple[str, ...] = ()
    ptids: tuple[str, ...] = ()
    replaces: tuple[str, ...] = ()

    @property
    def anchor(self) -> str:
        return self.month

    @property
    def subject(self) -> str:
        return self.finding


class FindingRecorded(AboutFinding):
    """A finding is new, has changed or is withdrawn. `backfill` marks history that nobody is told of."""

    topic = "capwatch.findings"
    type: Literal["finding.recorded"] = "finding.recorded"
    action: Literal["new", "changed", "withdrawn"]
    party: str | None = None
    parties: tuple[str, ...] = ()
    about: str = ""
    summary: str
    backfill: bool = False
    dated: date | None = None


class NoticeSent(AboutFinding):
    """A letter to a party at fault.

    Its amount has been on notice since `period_from`, and is not imposed before `imposable_on`.
    `approval` is the id of the `notice.approved` event that let it go. `waived` marks the notice of a waiver.
    """

    topic = "capwatch.notices"
    type: Literal["notice.sent"] = "notice.sent"
    action: Literal["issued", "revised", "withdrawn"]
    party: str
    dated: date
    period_from: date | None = None
    imposable_on: date | None = None
    approval: str | None = None
    waived: bool | None = None
    text: str

    @property
    def message_key(self) -> str:
        return self.party


class MessageRefused(Decision):
    """A dead letter: the bytes that were refused, where they came from, and why."""

    topic = "capwatch.dead-letters"
    type: Literal["message.refused"] = "message.refused"
    origin: str
    reason: str
    bytes_base64: str
    headers: dict[str, str] | None = None

    @property
    def message_key(self) -> str:
        return self.id
