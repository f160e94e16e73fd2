"""No sequence of events, corrections included, makes or loses money."""

from collections import Counter
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from capwatch.events.entries import ENTRY_TYPES
from capwatch.services.queries.entries import decisions_of
from capwatch.services.queries.findings import findings
from capwatch.services.queries.ledger import ledger
from capwatch.services.queries.penalties import penalties
from capwatch.services.record.evaluator import evaluate, rebuild
from capwatch.services.store.database import Store
from support.market import certified, cleared, enrolled, event, offer, resource, rip
from support.money import JULY, Desk, act, generator, holds, market, paid, rate, retracted, shares, verified

# NYC clears short. There are two fees, an SCR floor penalty and a shortfall found afterwards.
OPENING = [
    *market(),
    certified(JULY, "100001", 9600),
    *shares("NYC", A="0.333333333", B="0.666666667"),
    *holds("NYC", A=3200, B=6400),
    *generator(),
    resource("200002", "GEN-B"),
    rip(),
    enrolled(floor=30, mw=150),
    offer(JULY, "900001", (150, 0)),
    offer(JULY, "200001", (100, 0)),
    offer(JULY, "200002", (7, 0)),
    verified(90),
    rate("7.77"),
    cleared(JULY),
]
CORRECTIONS = [
    *([verified(mw)] for mw in (80, "93.3", 100)),
    *([offer(JULY, "200002", (mw, 0))] for mw in (0, 33, 400)),
    *([enrolled(floor=floor, mw=150)] for floor in (0, 30)),
    *([cleared(JULY, prices=prices)] for prices in (None, {"NYC": 3})),
    *([resource("200001", party)] for party in ("GEN-A", "GEN-C")),
    *([event("supplemental_supply.offered", month=JULY, ptid="200002", mw=mw, price="11.11")] for mw in (3, 500)),
    shares("NYC", A="0.5"),
    shares("NYC", A="0.333", B="0.333", C="0.333"),
    [rate("3.3", "2025-09")],
]
_which, _pennies = st.integers(0, 3), st.integers(1, 300_000_000)
STEPS = st.one_of(
    st.tuples(st.just("correct"), st.integers(0, len(CORRECTIONS) - 1)),
    st.tuples(st.just("tick"), st.sampled_from([1, 15, 30])),
    st.tuples(st.just("penalty.paid"), _which, _pennies, st.sampled_from("xy")),
    st.tuples(st.just("penalty.refunded"), _which, _pennies, st.just("x")),
    st.tuples(st.sampled_from(["penalty.held", "penalty.released", "penalty.waived", "review.settled"]), _which),
    st.tuples(st.just("retract"), st.integers(0, 30)),
)


class Run:
    def __init__(self, desk):
        self.desk, self.day, self.sent, self.log = desk, 0, [], []
        self.imposed, self.most_today = Counter(), Counter()
        desk.add(*OPENING)
        self.ids = [one["id"] for one in desk.ask(findings) if one["outcome"] == "penalty"]
        assert len(self.ids) == 4

    def send(self, *events):
        for one in events:
            self.sent.append(one | {"id": f"s{len(self.sent)}"})
        self.desk.add(*self.sent[-len(events) :])

    def step(self, name, n, *more):
        if name == "tick":
            self.day += n
            self.desk.tick(self.day)
            self.most_today = Counter(self.imposed) if n else self.most_today
        elif name == "correct":
            self.send(*CORRECTIONS[n])
        elif name == "retract":
            targets = [one["id"] for one in self.sent if one["type"] != "event.retracted"]
            self.send(retracted(targets[n % len(targets)]))
        elif more:
            self.send(paid(self.ids[n], str(Decimal(more[0]) / 100), "2025-08-20", more[1], name))
        else:
            self.send(act(name, self.ids[n], **{"amount": "777.77"} if name == "review.settled" else {}))

    def cash(self):
        """By finding, from the events that were sent and nothing else."""
        out = {one["event"] for one in self.sent if "event" in one}
        kept = (one for one in self.sent if "reference" in one and one["id"] not in out)
        cash = Counter()
        for one in {(one["type"], one["finding"], one["reference"]): one for one in kept}.values():
            cash[one["finding"]] += Decimal(one["amount"]) * (1 if one["type"] == "penalty.paid" else -1)
        return cash

    def check(self):
        entries = self.desk.ask(decisions_of, kinds=ENTRY_TYPES)
        assert entries[: len(self.log)] == self.log
        self.log = entries
        undone = [one["reverses"] for one in entries if one["reverses"]]
        assert len(undone) == len(set(undone))
        standing = Counter()
        for one in entries:
            if not one["reverses"] and one["id"] not in undone:
                standing[one["type"], one["finding"]] += Decimal(one["amount"])
        cash, owed = self.cash(), {one["id"]: Decimal(one["amount"] or 0) for one in self.desk.ask(findings)}
        in_doubt = {one.finding for one in self.desk.ask(penalties) if one.amount is None or one.blocked}
        kept = 0
        for id_ in {id_ for _, id_ in standing}:
            imposed, passed_on = standing["penalty.imposed", id_], standing["penalty.distributed", id_]
            assert imposed <= (self.most_today[id_] if id_ in in_doubt else owed.get(id_, 0))
            self.imposed[id_], self.most_today[id_] = imposed, max(imposed, self.most_today[id_])
            assert passed_on <= min(imposed, max(0, cash[id_]))
            kept += imposed - passed_on
        balances = self.desk.balances()
        assert self.desk.ask(ledger)["balance"] == "0.00"
        assert balances.get("iso:cash", 0) == sum(cash.values())
        assert balances.get("iso:undistributed", 0) == -kept

    def finish(self):
        """With every obstacle gone, all that was recovered is passed on."""
        released = [act("penalty.released", id_) for id_ in self.ids]
        self.send(*released, cleared(JULY), *shares("NYC", A="0.3", B="0.3", C="0.4"), *holds("NYC", C=0))
        self.step("tick", 60)
        self.check()
        cash, net = self.cash(), Counter()
        for line in self.desk.ask(ledger)["lines"]:
            if line["account"] == "iso:undistributed":
                net[line["finding"]] += Decimal(line["credit"]) - Decimal(line["debit"])
        waived = {one["finding"] for one in self.sent if one["type"] == "penalty.waived"}
        for one in self.desk.ask(findings):
            if one["outcome"] == "penalty" and not one["blocked"] and one["id"] not in waived:
                assert net[one["id"]] == max(0, Decimal(one["amount"]) - max(0, cash[one["id"]]))


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(_pennies, min_size=4, max_size=4), st.lists(STEPS, min_size=4, max_size=14))
@example([300_000_000] * 4, [("correct", n) for n in range(len(CORRECTIONS))])
def test_no_sequence_of_events_makes_or_loses_money(payments, steps):
    opening = [("penalty.paid", n, pennies, "x") for n, pennies in enumerate(payments)]
    with TemporaryDirectory() as folder, Store(str(Path(folder) / "books.db")) as store:
        run = Run(Desk(store))
        for step in [*opening, ("tick", 30), *steps]:
            run.step(*step)
            run.check()
        assert any(one["type"] == "penalty.distributed" for one in run.log)
        run.finish()
        assert run.desk.verified()
        rebuild(store)
        assert evaluate(store).decisions == []
