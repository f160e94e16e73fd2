"""A fault in our own code holds up the month that met it, and those that depend on it, and no other."""

import sqlite3

import pytest

from capwatch.projections.engine import evaluation
from capwatch.projections.engine.catalog import load_rules
from capwatch.projections.engine.context import CHECKS
from capwatch.projections.scr.counters import COUNTERS
from capwatch.services.record import evaluator
from support.market import cleared, easy, enrolled, offer, rip

pytestmark = pytest.mark.usefixtures("faults_are_confined")

JUNE, JULY, AUGUST = MONTHS = ("2025-06", "2025-07", "2025-08")
# Each month: 1.5 × $1.00 × 100 MW × 1,000 = $150,000.
OFFENCES = [*easy(), rip(), enrolled(), offer((JUNE, AUGUST), "900001", (100, 0)), cleared((JUNE, AUGUST))]


def failing_in_july(work, error=ZeroDivisionError, month_of=lambda context: context.month):
    def failing(*given):
        if month_of(*given) == JULY:
            raise error("no such luck")
        return work(*given)

    return failing


def break_a_rule(monkeypatch, error=ZeroDivisionError):
    load_rules()
    monkeypatch.setattr(evaluation, "CHECKS", [failing_in_july(rule, error) for rule in CHECKS[::-1]])


def notified(capwatch):
    return [(notice["month"], notice["action"], notice["amount"]) for notice in capwatch("notices")]


def failed(capwatch):
    return [finding["month"] for finding in capwatch("findings", "--kind", "evaluation_failed")]


def issued(*months):
    return [(month, "issued", "150000.00") for month in months]


def test_other_months_are_notified_and_the_month_follows_once_the_fault_is_gone(capwatch, monkeypatch):
    with monkeypatch.context() as broken:
        break_a_rule(broken)
        capwatch.ingest(OFFENCES)
        assert (notified(capwatch), failed(capwatch)) == (issued(JUNE, AUGUST), [JULY])
        [finding] = capwatch("findings", "--month", JULY)
        assert "ZeroDivisionError" in capwatch.run("explain", finding["id"]).out
        assert "cannot settle" in capwatch.run("settle", finding["id"], "--amount", 0, "--reason", "Gone.").err
        assert capwatch("verify")["ok"]
    capwatch("rebuild")
    capwatch("tick")
    assert (notified(capwatch), failed(capwatch)) == (issued(JUNE, AUGUST, JULY), [])


def test_a_failure_withdraws_no_notice_and_imposes_nothing_in_its_month(capwatch, monkeypatch):
    capwatch.ingest(OFFENCES)
    break_a_rule(monkeypatch)
    capwatch.ingest([cleared(JULY)])
    capwatch("tick", "2050-01-01", "--ahead")
    assert notified(capwatch) == issued(*MONTHS)
    assert [entry["month"] for entry in capwatch("log", "--type", "penalty.imposed")] == [JUNE, AUGUST]


def test_a_counter_that_cannot_be_carried_holds_every_month_that_reads_it(capwatch, monkeypatch):
    load_rules()
    monkeypatch.setitem(vars(COUNTERS), "evolve", failing_in_july(COUNTERS.evolve))
    capwatch.ingest(OFFENCES)
    assert (notified(capwatch), failed(capwatch)[:2]) == (issued(JUNE), [JULY, AUGUST])
    assert f"rests on {JULY}" in capwatch("findings", "--month", AUGUST, "--kind", "evaluation_failed")[0]["summary"]
    refused = capwatch.run("status", "scr", "S1", "--month", "2025-09")
    assert (refused.code, f"rests on {JULY}" in refused.err) == (1, True)


def test_a_month_that_cannot_be_decided_is_tried_again(capwatch, monkeypatch):
    with monkeypatch.context() as broken:
        deciding = failing_in_july(evaluator.decide_month, month_of=lambda history, month, *_: month)
        broken.setattr(evaluator, "decide_month", deciding)
        capwatch.ingest(OFFENCES)
        assert (notified(capwatch), failed(capwatch), capwatch("verify")["ok"]) == (issued(JUNE, AUGUST), [JULY], True)
    capwatch("tick")
    assert (notified(capwatch), failed(capwatch)) == (issued(JUNE, AUGUST, JULY), [])


def test_an_outage_is_no_finding(capwatch, monkeypatch):
    with monkeypatch.context() as broken:
        break_a_rule(broken, sqlite3.OperationalError)
        assert "the database cannot be used" in capwatch.run("ingest", capwatch.file(OFFENCES)).err
    capwatch("tick")
    assert (notified(capwatch), failed(capwatch)) == (issued(*MONTHS), [])
