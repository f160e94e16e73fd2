"""The principles that need a ledger: a retracted fact leaves no mark on it, and nor does half a correction."""

from collections import Counter
from decimal import Decimal
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from capwatch.events.codec import fact_types
from capwatch.services.queries.findings import findings
from capwatch.services.queries.penalties import penalties
from capwatch.services.store.database import Store
from support.market import amended, event
from support.money import Desk, paid, retracted
from support.random_markets import MONTHS, SINCE, Market
from support.rebooking import scaled

BILLED_ON = "2027-03-01"
_IN_DOUBT = ("review", "blocked")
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


def _correction(events, charged, random):
    """Three facts, mostly about the resources that are charged: each is restated, retracted, or from another market."""
    ptids = {ptid for one in charged for ptid in one.ptids}
    near = [one for one in events if one.get("ptid") in ptids] or events
    restated = scaled(chosen := random.choice(near), Decimal(random.choice(["0", "0.5", "2"])))
    second = random.choice([scaled(chosen, Decimal("0.9")), retracted(random.choice(near)["id"])])
    facts = [restated, second, random.choice(Market(random.random()).events)]
    return [fact | {"id": f"part-{n}", "time": f"2026-06-01T00:00:0{n}Z"} for n, fact in enumerate(facts)]


def _corrected(events, seed, *, in_parts):
    """The books on the day after a correction and once every notice has run, and what was told and imposed."""
    with TemporaryDirectory() as folder, Store(str(Path(folder) / "books.db")) as store:
        desk, random = Desk(store), Random(seed)
        correction = _correction(events, _billed(desk, events, random), random)
        desk.tick("2027-03-02")
        desk.tick("2027-04-10")
        for message in [[one] for one in random.sample(correction, len(correction))] if in_parts else [correction]:
            desk.add(*message)
        desk.tick("2027-04-11")
        next_day = _books(desk) | {"in_doubt": {one.finding for one in desk.ask(penalties) if one.state in _IN_DOUBT}}
        desk.tick("2027-09-01")
        told = Counter((one["finding"], one["party"], one["action"], one["amount"]) for one in desk.notices())
        imposed = Counter(entry for entry in desk.entries() if entry[0] in ("penalty.imposed", "penalty.reversed"))
        return (next_day, _books(desk)), (told, imposed)


def a_correction_in_parts_ends_as_in_one_file(events, random):
    seed = random.random()
    (parts, _), (whole, _) = (_corrected(events, seed, in_parts=one) for one in (True, False))
    # A charge that half a correction withdrew is not imposed again while the whole leaves it in doubt.
    assert parts == whole or any(parts[0]["owed"].get(id_) != whole[0]["owed"].get(id_) for id_ in whole[0]["in_doubt"])


def half_a_correction_is_not_acted_on_if_notices_wait_a_day(events, random):
    seed, waiting = random.random(), [*events, amended("notice.next_day", True, SINCE, id="wait")]
    assert _corrected(waiting, seed, in_parts=True) == _corrected(waiting, seed, in_parts=False)
