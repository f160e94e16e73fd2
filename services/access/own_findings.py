"""A group's findings as it may know them: what its notices say, and what follows from its own conduct.

An outcome, an amount or a price impact comes from our clearing of everyone's offers, so only a notice may give one.
"""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from capwatch.events.decisions import NoticeSent
from capwatch.projections.notices.decided import DATA_PROBLEMS
from capwatch.projections.notices.layout import read_letter
from capwatch.projections.status.finding import FindingAnswer, SumAnswer
from capwatch.projections.withholding.external_sales import EXTERNAL_SALE
from capwatch.services.access.ownership import Ownership
from capwatch.services.access.visible import DETAILS
from capwatch.services.queries.view import View
from capwatch.services.store.log import events_of

WITHHELD = "Withheld: it concerns a party outside your control group."
# The kinds of finding that stand or fall by the party's own conduct, whatever its rivals offer.
OWN_CONDUCT = {
    *DATA_PROBLEMS,
    *("scr_below_floor", "scr_ineligible_offer", "entrant_below_floor", "floored_bilateral", "offer_above_cap"),
    *("must_offer", "withholding", "interim_service_offer", "late_export_certification", "suspended_trade"),
    *("shortfall", "external_shortfall", "firm_fuel_shortfall", "portfolio_shortfall", "energy_payment_recovery"),
    *("provisional_acl_shortfall", "incremental_acl_shortfall", "change_of_status_shortfall"),
}
# Only an amount can be blocked, so `blocked` would tell a penalty from no charge.
_NO_AMOUNT = dict.fromkeys(("price_impact", "amount", "sum", "blocked"))
# Where an act of the monitor's adds to a finding's summary.
_BY_THE_MONITOR = re.compile(r"(?= (?:The review is settled:|A dispute of it is settled at) )")


class OwnFindings:
    def __init__(self, view: View, owned: Ownership) -> None:
        self._view, self._owned = view, owned

    @cached_property
    def _notices(self) -> dict[str, list[NoticeSent]]:
        """The notices to the group, by finding, oldest first."""
        by_finding: dict[str, list[NoticeSent]] = {}
        for notice in events_of(self._view.connection, [NoticeSent], self._owned.candidates, *self._view.visible):
            if notice.party in self._owned.group(notice.month):
                by_finding.setdefault(notice.finding, []).append(notice)
        return by_finding

    def notice(self, finding: str) -> NoticeSent | None:
        """The notice that stands. That of a waiver leaves the terms of the one before it."""
        last = next((one for one in reversed(self._notices.get(finding, ())) if not one.waived), None)
        return None if last is None or last.action == "withdrawn" else last

    def was_notified(self, finding: str, as_of: int | None = None) -> bool:
        """Whether the group ever got a notice of it, or got one of how it stood at a log position."""
        return any(as_of in (None, one.as_of) for one in self._notices.get(finding, ()))

    def is_ours(self, about: Mapping[str, Any]) -> bool:
        """Whether a member is at fault in a finding, or in a decision about one."""
        return not set(self._owned.group(about["month"])).isdisjoint([about.get("party"), *about.get("parties", ())])

    def is_wholly_ours(self, about: Mapping[str, Any]) -> bool:
        owned, month = self._owned, about["month"]
        if not set(owned.group(month)).issuperset([about["party"], *about.get("parties", ()), *about.get("group", ())]):
            return False
        ptids = about.get("ptids", ())
        if about["kind"] != EXTERNAL_SALE.name:
            return all(owned.ptid(ptid, month) for ptid in ptids if owned.registered(ptid, month))
        # A sale is judged in its last month, when the seller may have sold the plant. Its terms are the seller's.
        began = about.get("details", {}).get("from")
        return all(owned.ptid(ptid, began) if began else ptid in owned.ever_ptids for ptid in ptids)

    def known(self, finding: FindingAnswer) -> FindingAnswer | None:
        """A finding with the terms of its notice. Until there is one, its amount is pending."""
        about = dict(finding)
        if not self.is_ours(about):
            return None
        if finding.outcome == "warning" or finding.kind in DATA_PROBLEMS:
            terms: dict[str, Any] = {}
        elif notice := self.notice(finding.id):
            terms = _terms_of(notice)
        elif finding.kind in OWN_CONDUCT:
            terms = _NO_AMOUNT | {"outcome": "exempt" if finding.outcome == "exempt" else "review"}
        else:
            return None
        terms["summary"] = self.summary_as_told(finding.id, finding.summary)
        terms |= {"details": {name: value for name, value in finding.details.items() if name in DETAILS}}
        if not self.is_wholly_ours(about):
            terms |= {"summary": WITHHELD, "details": {}, "subject": "", "scrs": [], "ptids": [], "group": []}
        return finding.model_copy(update=terms)

    def summary_as_told(self, finding: str, summary: str) -> str:
        """A summary without what the monitor has added to it, unless a notice has told the group so."""
        conduct, *added = _BY_THE_MONITOR.split(summary)
        letters = [_unwrapped(one.text) for one in self._notices.get(finding, ())] if added else []
        return conduct + "".join(part for part in added if any(_unwrapped(part) in text for text in letters))

    def may_read_record(self, record: Mapping[str, Any]) -> bool:
        """Whether a `finding.recorded` entry says no more than a notice, a warning or the group's own facts."""
        if record["kind"] in DATA_PROBLEMS or record.get("outcome") == "warning":
            return True
        without_terms = record["action"] == "withdrawn" and record.get("outcome") is None
        return (without_terms and record["kind"] in OWN_CONDUCT) or self.was_notified(
            record["finding"], record["as_of"]
        )


def _unwrapped(text: str) -> str:
    return "".join(text.split())


def _terms_of(notice: NoticeSent) -> dict[str, Any]:
    figures = notice.model_dump(mode="json", include={"outcome", "zone", "price_impact", "amount", "scrs", "ptids"})
    line = next((part.text for part in read_letter(notice.text).body if part.style == "sum"), None)
    if notice.outcome == "no_charge":
        figures["blocked"] = None
    return figures | {"sum": SumAnswer(line=line, terms=[]) if line else None}
