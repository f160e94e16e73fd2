"""The text of a notice."""

from datetime import date
from decimal import Decimal
from textwrap import fill

from capwatch.events.calendar import month_name
from capwatch.events.decisions import NoticeSent
from capwatch.projections.engine.findings import KINDS, Finding
from capwatch.tariff.exact import usd

_WIDTH = 100


def _amount(amount: Decimal | None) -> str:
    return "pending review" if amount is None else usd(amount)


def _day(day: date) -> str:
    return f"{day:%B} {day.day}, {day.year}"


def _letter(heading: str, party: str, dated: date, kind: str, month: str, finding: str, body: list[str]) -> str:
    head = [
        f"{heading}: {KINDS[kind].title if kind in KINDS else kind}",
        "",
        f"To:        {party}",
        f"Date:      {_day(dated)}",
        f"Month:     {month_name(month)}",
        f"Reference: {finding}",
    ]
    paragraphs = [fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False) for text in body if text]
    return "\n\n".join(["\n".join(head), *paragraphs, "The market monitor"]) + "\n"


def _consequence(finding: Finding, dated: date, imposable_on: date | None) -> str:
    if finding.outcome == "review":
        return "The amount is pending review. You will get a revised notice once it is settled."
    if not finding.amount or imposable_on is None:
        return "The amount is $0.00. No payment is due."
    payer = f"payable by {finding.party}" + (
        " for its group of Affiliated Entities" if len(finding.parties) > 1 else ""
    )
    wait = f", and not while {finding.blocked}" if finding.blocked else ""
    days = (imposable_on - dated).days
    when = f"It will not be imposed before {_day(imposable_on)}, {days} days from this notice"
    if days <= 0:
        when = f"Its notice period ran out on {_day(imposable_on)}, so it may be imposed at once"
    return f"The amount is {usd(finding.amount)}, {payer}. {when}{wait}."


def notice_text(
    finding: Finding,
    party: str,
    dated: date,
    imposable_on: date | None,
    earlier: NoticeSent | None,
    replaces: tuple[str, ...],
) -> str:
    """A first notice, or with `earlier` a revised one."""
    impact = ""
    if finding.price_impact is not None:
        impact = f"The price impact in {finding.zone} is {usd(finding.price_impact)}/kW-month."
    elif finding.outcome == "review":
        impact = "The price impact is not known yet."
    body = [
        f"This revises our notice of {earlier.dated}, whose amount was {_amount(earlier.amount)}." if earlier else "",
        f"This replaces {', '.join(replaces)}, now withdrawn." if replaces else "",
        f"We have made this finding under section {finding.clause} of the ISO's tariff. {finding.summary}",
        f"{impact} {_consequence(finding, dated, imposable_on)}".strip(),
        "If any fact above is wrong, send us the correction. Each input and step is available under the reference.",
    ]
    heading = "REVISED NOTICE" if earlier else "NOTICE"
    return _letter(heading, party, dated, finding.kind, finding.month, finding.id, body)


def withdrawal_text(earlier: NoticeSent, dated: date, successors: list[str]) -> str:
    why = (
        f"It is replaced by {', '.join(successors)}." if successors else "On the facts now held, nothing is due on it."
    )
    body = [
        f"We withdraw our notice of {earlier.dated} under section {earlier.clause} of the ISO's tariff, "
        f"whose amount was {_amount(earlier.amount)}. {why}"
    ]
    return _letter("NOTICE WITHDRAWN", earlier.party, dated, earlier.kind, earlier.month, earlier.finding, body)
