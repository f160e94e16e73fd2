"""The principle that needs a ledger: a fact that is retracted leaves no mark on it."""

from pathlib import Path
from tempfile import TemporaryDirectory

from capwatch.events.codec import fact_types
from capwatch.services.queries.findings import findings
from capwatch.services.queries.penalties import penalties
from capwatch.services.store.database import Store
from support.market import event
from support.money import Desk, paid, retracted
from support.random_markets import MONTHS, Market

BILLED_ON = "2027-03-01"
# A value for each required field of the events that are about findings, messages and time, not about the market.
_VALUES = {
    "reason": "as agreed",
    "text": "looked into",
    "by": "monitor",
    "reference": "wire-2",
    "amount": "1234.56",
    "on": BILLED_ON,
    "date": "2027-06-01",
    "month": MONTHS[0],
    "blocker": "B1",
    "hold": "hold-1",
    "order": "O1",
    "loss": "L1",
    "kafka_topic": "capwatch.offers",
    "partition": 0,
    "first_offset": 7,
    "cause": "retention",
}


def desk_types():
    """The monitor's acts, payments, retractions and the clock: what follows a market, and is no part of it."""
    others = ("clock.advanced", "event.retracted", "penalty.paid", "penalty.refunded")
    acts = (name for name, model in fact_types().items() if model.monitor_only and name != "rule.amended")
    return sorted({*acts, *others})


def desk_event(type_, finding, other_event):
    values = _VALUES | {"finding": finding.id, "party": finding.party, "event": other_event, "corrects": other_event}
    fields = fact_types()[type_].model_fields
    required = (name for name, field in fields.items() if field.is_required() and name not in ("id", "time"))
    return event(type_, **{name: False if fields[name].annotation is bool else values[name] for name in required})


def _books(desk):
    return {
        "findings": {one.id: (one.outcome, one.amount) for one in desk.ask(findings)},
        "balances": desk.balances(),
        "owed": {one.finding: one.outstanding for one in desk.ask(penalties) if one.outstanding},
    }


def _billed(desk, events, random):
    """Loads the market, as history or not, lets the notices run, and pays some of the penalties."""
    desk.add(*events, backfill=random.random() < 0.5)
    desk.tick(BILLED_ON)
    charged = [one for one in desk.ask(findings) if one.outcome == "penalty"]
    if payments := [paid(one.id, str(one.amount), BILLED_ON, id=f"paid-{one.id}") for one in charged[::3]]:
        desk.add(*payments)
    return charged


def _passing_facts(events, charged, random):
    """A correction or addition from another market, a retraction, and an act on a penalty."""
    withdrawn = random.choice([events, [one for one in events if one["type"] == "auction.cleared"] or events])
    facts = [random.choice(Market(random.random()).events), retracted(random.choice(withdrawn)["id"])]
    if charged:
        facts.append(desk_event(random.choice(desk_types()), random.choice(charged), random.choice(events)["id"]))
    return facts


def a_retracted_fact_leaves_no_mark(events, random):
    with TemporaryDirectory() as folder, Store(str(Path(folder) / "books.db")) as store:
        desk = Desk(store)
        charged = _billed(desk, events, random)
        before = _books(desk)
        for n, fact in enumerate(_passing_facts(events, charged, random)):
            desk.add(fact | {"id": f"passing-{n}", "time": "2026-06-01T00:00:00Z"})
            desk.add(retracted(f"passing-{n}", id=f"retraction-{n}"))
            # A party that was told of a waiver gets a new notice period when it is undone.
            assert fact["type"] == "penalty.waived" or _books(desk) == before, fact
        # That charge, or history that came back as a live one, is imposed only once its notice has run.
        desk.tick("2027-09-01")
        assert _books(desk)["owed"] == before["owed"]
