"""Events and a desk for tests of section 5.14 and the ledger."""

import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import count

from capwatch.services.inbound.received import receive
from capwatch.services.queries.findings import findings, notices
from capwatch.services.queries.ledger import ledger
from capwatch.services.queries.penalties import penalties
from capwatch.services.queries.view import open_view
from capwatch.services.record.audit import verify
from capwatch.services.record.clock import advance_clock
from capwatch.services.record.evaluator import evaluate
from capwatch.services.record.intake import ingest
from support.market import certified, cleared, easy, enrolled, event, found, offer, resource, rip, stamped

JULY = "2025-07"
OPENING_DAY = date(2025, 8, 1)


def market(first=JULY, last=None):
    """The `easy` market for these months only, in any year."""
    since = f"{min(first, JULY)[:4]}-05"
    return [one | ({"each": (first, last or first)} if "each" in one else {"from": since}) for one in easy()]


def charges(evaluated, kind):
    return [(one.month, one.outcome, one.amount) for one in found(evaluated, kind)]


def amounts(evaluated, kind):
    return [one.amount for one in found(evaluated, kind)]


def gaps(evaluated):
    return " ".join(one.summary for one in found(evaluated, "missing_data"))


def qualified(ptid, mw, from_="2025-05", **more):
    return event("ucap.qualified", ptid=ptid, ucap_mw=mw, from_=from_, **more)


def generator(mw=100, ptid="200001", party="GEN-A", **more):
    return [resource(ptid, party, **more), qualified(ptid, mw)]


def verified(mw, ptid="200001", from_="2025-05", **more):
    return event("ucap.verified", ptid=ptid, ucap_mw=mw, from_=from_, **more)


def shares(zone, **by_lse):
    return [event("lse.share_assigned", lse=lse, zone=zone, share=n, from_="2025-05") for lse, n in by_lse.items()]


def holds(zone, month=JULY, **by_lse):
    return [event("lse.certified", month=month, lse=lse, zone=zone, mw=mw) for lse, mw in by_lse.items()]


def short_nyc():
    """NYC clears 100 MW short of 10,000, at $19. A has 60% and holds 5,970 MW; B holds 3,930: short by 30 and 70."""
    nyc = [certified(JULY, "100001", 9900), *shares("NYC", A="0.6", B="0.4"), *holds("NYC", A=5970, B=3930)]
    return [*market(), *nyc, cleared(JULY)]


def found_short(had=90):
    """100 MW sold at $10, so each MW that was not there costs $15,000."""
    return [*market(), *generator(), offer(JULY, "200001", (100, 0)), cleared(JULY), verified(had)]


def floor_breach():
    """100 MW at $0 with a $12 floor, and 200 MW more that clear: $8 against $9, so $150,000."""
    others = [("200001", "GEN-A", 150), ("200002", "GEN-B", 50)]
    sellers = [one for ptid, party, mw in others for one in (resource(ptid, party), offer(JULY, ptid, (mw, 0)))]
    return [*market(), rip(), enrolled(), offer(JULY, "900001", (100, 0)), *sellers, cleared(JULY)]


def act(type_, finding, **more):
    return event(type_, finding=finding, **{"reason": "as agreed", "by": "monitor"} | more)


def paid(finding, amount, on="2025-09-01", reference="wire-1", type_="penalty.paid", **more):
    return event(type_, finding=finding, amount=amount, on=on, reference=reference, **more)


def retracted(id_, **more):
    return event("event.retracted", event=id_, **more)


def rate(pct, from_="2025-05", **more):
    return event("interest_rate.posted", annual_pct=pct, from_=from_, **more)


class Desk:
    """A store whose wall clock stays on `OPENING_DAY`, so that only ticks move time."""

    def __init__(self, store):
        self.store, self.numbers = store, count()
        store.now = lambda: datetime(2025, 8, 1, 16, tzinfo=UTC)

    def add(self, *events, backfill=False):
        received = [receive("test", json.dumps(one).encode()) for one in stamped(events, self.numbers)]
        assert not ingest(self.store, [received], "test", backfill=backfill).refused

    def tick(self, day):
        """`day` may count the days since the opening day. Gives what was decided."""
        advance_clock(self.store, OPENING_DAY + timedelta(day) if isinstance(day, int) else date.fromisoformat(day))
        return evaluate(self.store).decisions

    def ask(self, query, **filters):
        with open_view(self.store) as view:
            return query(view, **filters)

    def finding(self, kind, party=None):
        (one,) = self.ask(findings, kind=kind, party=party)
        return one["id"]

    def penalty(self, **filters):
        (one,) = self.ask(penalties, **filters)
        return one

    def notices(self):
        return self.ask(notices)

    def entries(self):
        """Each entry's type and total, in order."""
        totals = {}
        for line in self.ask(ledger)["lines"]:
            key = line["entry"], line["type"]
            totals[key] = totals.get(key, 0) + Decimal(line["debit"])
        return [(type_, amount) for (_, type_), amount in totals.items()]

    def balances(self):
        """By account, where it is not zero. A debit is positive."""
        accounts = self.ask(ledger)["accounts"]
        return {one["account"].removeprefix("party:"): n for one in accounts if (n := Decimal(one["balance"]))}

    def verified(self):
        return verify(self.store)["problems"] == []
