"""The wording of a notice: what the party did, the sum, when it is due, and how to dispute it."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from capwatch.events.calendar import month_name
from capwatch.events.decisions import NoticeSent
from capwatch.projections.engine.findings import KINDS, Finding
from capwatch.projections.notices.disclosure import PRICES_WITHHELD
from capwatch.projections.notices.layout import Letter, Part, read_letter
from capwatch.tariff.exact import usd
from capwatch.tariff.sums import KW

_SIGNATURE = Part("paragraph", "The market monitor")
_QUANTITY = re.compile(r"(?<=× )(?:\([^)]*\)|[\d,.]+) MW\S*")
_SHORT = "the multiplier, the Market-Clearing Price and the UCAP that was short"
# What the figures of each kind's sum are.
_FIGURES = {
    "scr_below_floor": "the multiplier, the fall in the price, and the UCAP that your group sold in the spot auction",
    "must_offer": "the multiplier, the rise in the price, and the UCAP that the pivotal group controls in the zone",
    "withholding": "the multiplier, the rise in the price, and the MW withheld with the group's other ICAP in the zone",
    "external_sale": "the multiplier, the rise in the price over the Comparison Period, and the MW withheld with the "
    "group's other UCAP in the zone, added up over its months",
    "external_shortfall": f"{_SHORT} for each hour, over the hours of the month",
    "supplemental_supply_fee": "the Market-Clearing Price and the UCAP that was lacking",
    "energy_payment_recovery": "the energy payments made, less those that were earned",
}


def notice_text(
    finding: Finding,
    party: str,
    dated: date,
    imposable_on: date | None,
    earlier: NoticeSent | None,
    replaces: tuple[str, ...],
    reasons: Sequence[str] | None,
) -> str:
    """A first notice, or with `earlier` a revised one. `reasons` are the facts that have changed since that one."""
    head = [*_head(finding, finding.id, party, dated), ("Amount", _amount(finding.amount))]
    if finding.amount and imposable_on:
        head.append(("Due", _day(max(imposable_on, dated)) + " at the earliest" * bool(finding.blocked)))
    found = f"We have made this finding under section {finding.clause} of the ISO's tariff. {finding.summary}"
    replaced = f"This replaces {', '.join(replaces)}, now withdrawn." if replaces else ""
    body = [
        *(_section("What changed, and why", _what_changed(finding, earlier), _why(reasons)) if earlier else ()),
        *_section("What we found", found, replaced),
        *_the_amount(finding, earlier),
        *_section("When it is due", _when_due(finding, dated, imposable_on)),
        *_section("How to dispute it", *_how_to_dispute(finding)),
        _SIGNATURE,
    ]
    return str(Letter(_title("REVISED NOTICE" if earlier else "NOTICE", finding.kind), head, body))


def withdrawal_text(earlier: NoticeSent, dated: date, successors: list[str], reasons: Sequence[str] | None) -> str:
    """The letter that takes a notice back."""
    withdrawn = (
        f"We withdraw our notice of {_day(earlier.dated)} under section {earlier.clause} of the ISO's tariff, "
        f"whose amount was {_amount(earlier.amount)}."
    )
    instead = "On the facts now held, nothing is due on it."
    if successors:
        instead = f"It is replaced by {', '.join(successors)}."
    body = [Part("paragraph", f"{withdrawn} {instead}"), *_section("Why", _why(reasons)), _SIGNATURE]
    head = _head(earlier, earlier.finding, earlier.party, dated)
    return str(Letter(_title("NOTICE WITHDRAWN", earlier.kind), head, body))


def _title(heading: str, kind: str) -> str:
    return f"{heading}: {KINDS[kind].title if kind in KINDS else kind}"


def _head(about: Finding | NoticeSent, finding: str, party: str, dated: date) -> list[tuple[str, str]]:
    return [("To", party), ("Date", _day(dated)), ("Month", month_name(about.month)), ("Reference", finding)]


def _section(heading: str, *paragraphs: str) -> list[Part]:
    parts = [Part("paragraph", text) for text in paragraphs if text]
    return [Part("heading", heading), *parts] if parts else []


def _amount(amount: Decimal | None) -> str:
    return "pending review" if amount is None else usd(amount)


def _day(day: date) -> str:
    return f"{day:%B} {day.day}, {day.year}"


def _the_amount(finding: Finding, earlier: NoticeSent | None) -> Iterator[Part]:
    impact = ""
    if finding.price_impact is not None:
        impact = f"The price impact in {finding.zone} is {usd(finding.price_impact)}/kW-month. "
    yield Part("heading", "The amount")
    yield Part("paragraph", impact + _verdict(finding, earlier))
    if finding.sum:
        yield Part("sum", finding.sum.line)
        yield Part("paragraph", " ".join(_key_to_sum(finding)))


def _verdict(finding: Finding, earlier: NoticeSent | None) -> str:
    if finding.outcome == "review":
        standing = " Anything already imposed stands until then." if earlier and earlier.amount else ""
        return f"The amount is pending review. You will get a revised notice once it is settled.{standing}"
    if not finding.amount:
        return "The amount is $0.00. No payment is due."
    group = " for its group of Affiliated Entities" if len(finding.parties) > 1 else ""
    stated = f"The amount is {usd(finding.amount)}, payable by {finding.party}{group}"
    return f"{stated}:" if finding.sum else f"{stated}. The market monitor set it, so no sum lies behind it."


def _key_to_sum(finding: Finding) -> Iterator[str]:
    factors = [factor for term in (finding.sum.terms if finding.sum else ()) for factor in term]
    if figures := _FIGURES.get(finding.kind, _SHORT if finding.kind.endswith("shortfall") else None):
        yield f"The figures are {figures}."
    if finding.details.get(PRICES_WITHHELD):
        yield "The two prices behind the price impact are left out, because they could reveal another supplier's offer."
    elif finding.price_impact is not None and any(factor.is_price_difference for factor in factors):
        yield "The prices in brackets are the zone's, with and without the conduct; the higher comes first."
    if KW in factors:
        yield "Prices are in $/kW-month, and 1,000 turns MW into kW."
    yield "The result is rounded to the cent."


def _when_due(finding: Finding, dated: date, imposable_on: date | None) -> str:
    if not finding.amount or imposable_on is None:
        return ""
    wait = f", and not while {finding.blocked}" if finding.blocked else ""
    if (days := (imposable_on - dated).days) <= 0:
        return f"Its notice period ran out on {_day(imposable_on)}, so it is due and may be imposed at once{wait}."
    return (
        f"The amount becomes due on {_day(imposable_on)}, {days} day{'s' * (days != 1)} from this notice. "
        f"It will not be imposed before that day{wait}."
    )


def _how_to_dispute(finding: Finding) -> Iterator[str]:
    yield (
        "Sign in to the supplier's portal, open this notice and give your reason, or send the reason to "
        f"POST /v1/findings/{finding.id}/dispute with your token. Our inputs and steps are shown there too. "
        "If a fact above is wrong, send us the correction, and we will revise this notice."
    )
    if finding.amount:
        yield "A dispute alone does not put off the day on which the amount is due. We may hold it while we answer."


def _what_changed(finding: Finding, earlier: NoticeSent) -> str:
    changes = [
        f"The {name} was {old} and is now {new}."
        for (name, old), new in zip(_stated(earlier).items(), _stated(finding).values(), strict=True)
        if old != new
    ]
    if finding.amount == earlier.amount:
        changes.insert(0, f"The amount is unchanged: {_amount(finding.amount)}.")
    sums = [part.text for part in read_letter(earlier.text).body if part.style == "sum"]
    if sums and finding.sum and (old := _quantities(sums[0])) != (new := _quantities(finding.sum.line)):
        changes.append(f"The quantity charged was {old} and is now {new}.")
    if finding.amount and earlier.amount and finding.amount < earlier.amount:
        changes.append("A lower amount does not start a new notice period.")
    return " ".join([f"This revises our notice of {_day(earlier.dated)}.", *changes])


def _quantities(sum_line: str) -> str:
    return " and ".join(_QUANTITY.findall(sum_line))


def _stated(about: Finding | NoticeSent) -> dict[str, str]:
    return {
        "amount": _amount(about.amount),
        "price impact": "not known" if about.price_impact is None else f"{usd(about.price_impact)}/kW-month",
        "zone": about.zone or "none",
        "section": about.clause,
        "list of SCRs": ", ".join(about.scrs) or "empty",
        "list of PTIDs": ", ".join(about.ptids) or "empty",
    }


def _why(reasons: Sequence[str] | None) -> str:
    if reasons is None:
        return ""
    if reasons:
        return f"Since that notice, {'; '.join(reasons)}."
    return (
        "No fact about the resources named in that notice has changed. The cause is a change to other market data, "
        "which we may not disclose, or a correction to our own calculation."
    )
