"""How long a party has between a notice and the charge."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from capwatch.events.decisions import NoticeSent
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import exact
from capwatch.tariff.parameters import Parameter, Rules

NOTICE_DAYS = Parameter(
    "notice.days",
    exact(30),
    "23.4.5.7.5",
    "days from a notice to imposition; the text says only that it is reasonably in advance",
    most=Decimal(3_650),
    whole=True,
)

NEEDS_APPROVAL = Parameter(
    "notice.needs_approval",
    False,
    "23.4.5.7.5",
    "whether a first notice, or one that raises the amount, waits until the monitor approves that amount",
)

NEXT_DAY = Parameter(
    "notice.next_day",
    False,
    "23.4.5.7.5",
    "whether a month's notices and charges wait for the next day once its findings change, so that a correction "
    "that comes as several messages is acted on whole",
)

NOTICE_PERIOD = Reading(
    "notice.period",
    "23.4.5.7.5",
    "Every charge waits for the notice period, which starts when the notice goes. A notice that raises the amount "
    "starts a new one. A notice that lowers it does not, nor does a review. One day's corrections count as one. "
    "Amending the parameter can lengthen a period that is running, and cannot shorten it.",
)


class NoticeRules(NamedTuple):
    """The parameters on notices that are in force in a finding's month."""

    days: int
    needs_approval: bool
    next_day: bool = False

    @classmethod
    def of(cls, rules: Rules) -> "NoticeRules":
        return cls(int(rules.get(NOTICE_DAYS)), rules.get(NEEDS_APPROVAL), rules.get(NEXT_DAY))


def _is_pending(notice: NoticeSent) -> bool:
    return notice.amount is None and notice.action != "withdrawn"


def is_adverse(amount: Decimal | None, sent: Sequence[NoticeSent], today: date) -> bool:
    """Whether a notice is the party's first, or raises the last amount that it was told. `sent` is oldest first.

    One day's corrections count as one, so a return to an amount that stood earlier today raises nothing.
    """
    stood_today = (one for one in _counting_towards_the_period(sent, today) if one.action != "withdrawn")
    if any((amount or 0) <= (one.amount or 0) for one in stood_today):
        return False
    if not sent or sent[-1].action == "withdrawn":
        return True
    last_amount = next((notice.amount for notice in reversed(sent) if not _is_pending(notice)), None)
    return (amount or 0) > (last_amount or 0)


def _counting_towards_the_period(sent: Sequence[NoticeSent], today: date) -> Iterator[NoticeSent]:
    """Today's notices and the last before them that stated an amount. Nothing before a waiver counts."""
    for notice in reversed(sent):
        if notice.waived:
            return
        if notice.dated <= today and not _is_pending(notice):
            yield notice
            if notice.dated < today:
                return


@clause("23.4.5.7.5")
def notice_period(amount: Decimal, dated: date, days: int, sent: Sequence[NoticeSent]) -> tuple[date, date]:
    """Since when a notice's amount has been on notice, and the first day on which it may be imposed.

    `sent` are the party's earlier notices of the finding, oldest first.
    """
    covering = (one for one in _counting_towards_the_period(sent, dated) if amount <= (one.amount or 0))
    periods = ((one.period_from or one.dated, imposable_on(one, days)) for one in covering)
    return min(periods, default=(dated, dated + timedelta(days)))


@clause("23.4.5.7.5")
def imposable_on(notice: NoticeSent, days: int) -> date:
    return max((notice.period_from or notice.dated) + timedelta(days), notice.imposable_on or notice.dated)
