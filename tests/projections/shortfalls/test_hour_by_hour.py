"""Shortfalls at one PTID against a naive model that prices every MW of every day by itself."""

import random
from fractions import Fraction

import pytest

from support.market import certified, cleared, event, history, resource
from support.money import qualified, verified

JUNE, SOLD, DAYS, PRICE = "2026-06", 20, 30, 3


def naive(limit, had, fuel, excused, failures):
    """Counting from the last MW sold, each MW-day costs the highest rate of the charges that reach it."""
    owed = Fraction(0)
    for day in range(1, DAYS + 1):
        undelivered = sum(mw for first, last, mw in failures if first <= day < last)
        for nth in range(1, SOLD + 1):
            general = 1 if nth <= SOLD - limit else 1.5 if nth <= SOLD - had else 0
            of_fuel = (1 if excused else 1.5) * (nth <= SOLD - fuel)
            owed += Fraction(max(general, of_fuel, 1.5 * (nth <= undelivered))) * PRICE * 1_000 / DAYS
    return owed


@pytest.mark.parametrize("seed", range(25))
def test_each_mw_hour_bears_one_charge_at_the_highest_rate(seed):
    draw = random.Random(seed)
    limit, had, fuel = (draw.randint(0, SOLD + 8) for _ in range(3))
    starts, excused = draw.sample(range(1, 25), draw.randint(0, 3)), draw.random() < 0.5
    failures = [(first, first + draw.randint(1, 6), draw.randint(1, 15)) for first in starts]
    events = [
        resource("200001", "IMPORTER", "external", None),
        certified(JUNE, "200001", SOLD, "bilateral"),
        cleared(JUNE, prices={"NYCA": PRICE}),
        qualified("200001", limit),
        verified(had),
        event("firm_fuel.assessed", ptid="200001", ucap_mw=fuel, third_party=excused, from_=JUNE),
    ]
    for first, last, mw in failures:
        start, end = (f"{JUNE}-{day:02}T00:00:00-04:00" for day in (first, last))
        events.append(event("delivery.failed", ptid="200001", start=start, end=end, mw=mw))
    assert sum(one.amount for one in history(*events).findings()) == naive(limit, had, fuel, excused, failures)
