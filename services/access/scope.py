"""What a caller may see of each answer. Every rule on what is kept from a participant is in this file."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import orjson
from sqlalchemy import select

from capwatch.events.base import EVENT_TYPES, NO_MONTH, DatedFact, Fact, MonthlyFact
from capwatch.events.codec import shown
from capwatch.events.decisions import AboutFinding
from capwatch.events.entries import Distribution, Entry
from capwatch.projections.engine import answers
from capwatch.projections.engine.history import UnknownSubject
from capwatch.services.access.ownership import Ownership
from capwatch.services.queries.view import View
from capwatch.services.store.tables import log

# An answer's JSON values, as the caller gets them.
Shown = dict[str, Any]
Given = answers.Answer | Shown
Answer = Shown

WITHHELD = "Withheld: it concerns a party outside your control group."


def _data(given: Given) -> Shown:
    return given if isinstance(given, dict) else given.to_data()


class Scope:
    """The monitor's, which is everything. A method gives None for what the caller may not know to exist."""

    def finding(self, finding: Given) -> Shown | None:
        """Also for a notice, or any other decision about a finding."""
        return _data(finding)

    def explanation(self, explanation: Given) -> Shown | None:
        return _data(explanation)

    def entry(self, entry: Given) -> Shown | None:
        return _data(entry)

    def auction(self, auction: Given) -> Shown:
        return _data(auction)

    def scr(self, status: Given) -> Shown | None:
        return _data(status)

    def resource(self, status: Given) -> Shown | None:
        return _data(status)

    def party(self, status: Given) -> Shown | None:
        return _data(status)

    def sale(self, status: Given) -> Shown | None:
        return _data(status)

    def measure(self, status: Given) -> Shown | None:
        return _data(status)

    def suspension(self, status: Given) -> Shown | None:
        return _data(status)

    def overview(self, overview: Given) -> Shown:
        return _data(overview)

    def deadline(self, deadline: Given) -> Shown | None:
        return _data(deadline)

    def penalty(self, penalty: Given) -> Shown | None:
        return _data(penalty)

    def money(self, line: Given) -> Shown | None:
        """A line of the ledger, or the log's entry behind it."""
        return _data(line)

    def dispute(self, dispute: Given) -> Shown | None:
        return _data(dispute)

    def unknown(self, error: UnknownSubject, what: str, name: str) -> UnknownSubject:
        return error


def seen(shown: Iterable[Shown | None]) -> Iterator[Shown]:
    return (answer for answer in shown if answer is not None)


def _unsigned(entry: Shown) -> Shown:
    """With its neighbours' hashes, a hidden entry could be found by guessing. The source names the monitor's people."""
    return {name: value for name, value in entry.items() if name not in ("hash", "source")}


def _with(answer: Shown, instead: Shown) -> Shown:
    return answer | {name: value for name, value in instead.items() if name in answer}


class GroupScope(Scope):
    """A participant's: its control group's data, for the months in which it was in that group."""

    def __init__(self, now: View, party: str) -> None:
        self._now, self.owned = now, Ownership(now, party)

    def has_party(self, party: str | None, month: str) -> bool:
        return party in self.owned.group(month)

    def has_ptid(self, ptid: str, month: str) -> bool:
        return self.owned.ptid(ptid, month)

    def unknown(self, error: UnknownSubject, what: str, name: str) -> UnknownSubject:
        """The same words whether it is a rival's or does not exist."""
        return UnknownSubject(f"your control group has no {what} {shown(name)} in that month")

    def _wholly_ours(self, finding: Shown) -> bool:
        month = finding["month"]
        named = [finding["party"], *finding.get("parties", ()), *finding.get("group", ())]
        # A finding on an external sale speaks of every month since the sale began.
        months = {month, finding.get("details", {}).get("from", month)}
        ptids = [(ptid, one) for ptid in finding.get("ptids", ()) for one in months if self.owned.registered(ptid, one)]
        return all(self.has_party(party, month) for party in named) and all(self.has_ptid(*pair) for pair in ptids)

    def finding(self, finding: Given) -> Shown | None:
        finding = _data(finding)
        month = finding["month"]
        if not any(self.has_party(party, month) for party in (finding["party"], *finding.get("parties", ()))):
            return None
        own = _with(_unsigned(finding), {"indicative_amount": None})
        if self._wholly_ours(finding):
            return own
        hidden: Shown = dict.fromkeys(("summary", "text"), WITHHELD) | {"details": {}, "subject": "", "about": ""}
        hidden |= {name: [] for name in ("scrs", "ptids", "group")}
        return _with(own, hidden)

    def explanation(self, explanation: Given) -> Shown | None:
        explanation = _data(explanation)
        if (own := self.finding(explanation)) is None:
            return None
        whole = self._wholly_ours(explanation)
        steps = [step for step in explanation["steps"] if whole and not step["confidential"]]
        inputs = self._own_inputs([one for one in explanation["inputs"] if whole and not one["confidential"]])
        withheld = len(explanation["steps"]) + len(explanation["inputs"]) - len(steps) - len(inputs)
        return own | {"steps": steps, "inputs": inputs, "runs": [], "book": [], "withheld": withheld}

    def _own_inputs(self, inputs: Sequence[Shown]) -> list[Shown]:
        """A rule that forgets to mark an input as confidential still does not give it away."""
        ids = [one["event"] for one in inputs]
        cited = self._now.connection.execute(select(log.c.id, log.c.month, log.c.body).where(log.c.id.in_(ids)))
        own = {id_ for id_, month, body in cited if self.owned.fact(orjson.loads(body), month)}
        return [one for one in inputs if one["event"] in own]

    def entry(self, entry: Given) -> Shown | None:
        entry = _data(entry)
        model = EVENT_TYPES[entry["type"]]
        if issubclass(model, AboutFinding):
            return self.finding({"party": None} | entry)
        if issubclass(model, Entry):
            return self.money({"party": None} | entry)
        if not (issubclass(model, Fact) and self.owned.fact(entry, self._anchor(entry))):
            return None
        return _unsigned(entry)

    def _anchor(self, entry: Shown) -> str:
        model = EVENT_TYPES[entry["type"]]
        if issubclass(model, MonthlyFact | DatedFact):
            return str(entry["month" if issubclass(model, MonthlyFact) else "from"])
        return self._now.connection.scalar(select(log.c.month).where(log.c.position == entry["position"])) or NO_MONTH

    def auction(self, auction: Given) -> Shown:
        """Until it has run, how it would clear follows from sealed offers."""
        auction = _data(auction)
        if not auction["cleared"]:
            return auction | {"prices": {}, "cleared_mw": {}, "awards": {}, "doubt": None}
        awards = {ptid: mw for ptid, mw in auction["awards"].items() if self.has_ptid(ptid, auction["month"])}
        return auction | {"awards": awards}

    def scr(self, status: Given) -> Shown | None:
        """The count follows an SCR to a new RIP. What it cleared at, and on what terms, does not."""
        status = _data(status)
        scr, month = status["scr"], status["month"]
        if not (self.owned.ptid_around(status["ptid"], month) and self.owned.scr(scr, month)):
            return None
        own = status | {"months_counted": [one for one in status["months_counted"] if self.owned.scr(scr, one)]}
        if status["state"] == "exempt" and "$" in status["reason"] and self.owned.inherited(scr):
            own["reason"] = "Exemption (b): twelve projected prices exceed its first floor."
        return own

    def resource(self, status: Given) -> Shown | None:
        """Also for a window, or the check of an offer."""
        status = _data(status)
        month = status["month"]
        return status if self.has_ptid(status["ptid"], month) and self.has_party(status["party"], month) else None

    def party(self, status: Given) -> Shown | None:
        status = _data(status)
        if not all(self.has_party(party, status["month"]) for party in status["group"]):
            return None
        others = {"others_mw": None, "spare_without_mw": None}
        unsaid = {"reason": "Computed, and not determined by the ISO."}
        zones = {zone: at | others | ({} if at["determination"] else unsaid) for zone, at in status["zones"].items()}
        return status | {"zones": zones}

    def sale(self, status: Given) -> Shown | None:
        status = _data(status)
        return status if self.owned.sale(status["sale"]) and self.has_ptid(status["ptid"], status["from"]) else None

    def measure(self, status: Given) -> Shown | None:
        status = _data(status)
        return status if self.has_party(status["party"], status["conduct_on"][:7]) else None

    def suspension(self, status: Given) -> Shown | None:
        status = _data(status)
        return status if self.has_party(status["party"], status["month"]) else None

    def overview(self, overview: Given) -> Shown:
        overview = _data(overview)
        month = overview["month"]

        def ours(row: Shown) -> bool:
            return all(self.has_party(party, month) for party in row["group"]) and (
                self.owned.scr(row["subject"], month)
                if row["kind"].startswith("scr_")
                else row["kind"] == "pivotal" or row["ptid"] is None or self.has_ptid(row["ptid"], month)
            )

        return overview | {name: list(filter(ours, overview[name])) for name in ("mitigated", "ending_soon")}

    def dispute(self, dispute: Given) -> Shown | None:
        dispute = _data(dispute)
        thread = [step | {"by": None} if step["side"] == "monitor" else step for step in dispute["thread"]]
        return dispute | {"thread": thread} if self.has_party(dispute["party"], dispute["month"]) else None

    def deadline(self, deadline: Given) -> Shown | None:
        deadline = _data(deadline)
        return deadline if self.has_party(deadline["party"], deadline["due"][:7]) else None

    def penalty(self, penalty: Given) -> Shown | None:
        """The state is the payer's to know. The monitor's reasons, and whom the money goes to, are not."""
        penalty = _data(penalty)
        if not self.has_party(penalty["party"], penalty["month"]):
            return None
        return penalty | dict.fromkeys(("hold", "waiver", "waiting_for"))

    def money(self, line: Given) -> Shown | None:
        """A share of a rival's penalty says how much was received, but not who paid, or what for."""
        line = _data(line)
        if not self.has_party(line["party"], line["month"]):
            return None
        hidden: Shown = dict.fromkeys(("finding", "kind", "entry", "reverses", "reference"))
        hidden |= {"id": f"withheld:{line.get('position')}", "memo": "A share of what the ISO recovered."}
        return _with(_unsigned(line), hidden if issubclass(EVENT_TYPES[line["type"]], Distribution) else {})
