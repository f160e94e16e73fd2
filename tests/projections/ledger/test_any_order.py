"""Every kind of charge at once, in pieces and out of order, against an evaluation from scratch."""

import random

import pytest

from capwatch.projections.engine.answers import as_data
from capwatch.services.queries.evidence import evidence
from capwatch.services.queries.findings import findings
from support.market import certified, cleared, enrolled, event, history, offer, resource, rip, stamped
from support.money import JULY, Desk, act, generator, holds, market, paid, qualified, shares, verified

MONTHS = (JULY, "2025-11")
SUMMER = {"period": "Summer 2025"}


def everything():
    outage = {"start": "2025-07-30T00:00:00Z", "end": "2025-09-02T00:00:00Z"}
    events = [
        *market(*MONTHS),
        certified(JULY, "100001", 9000),
        *shares("NYC", A="0.6", B="0.4"),
        *holds("NYC", A=5000, B=4000),
        *generator(),
        certified(JULY, "200001", 120, "bilateral", buyer="A"),
        offer(JULY, "200001", (10, 0), party="A"),
        offer(("2025-08", "2025-11"), "200001", (100, 0)),
        event("supplier.suspended", month=JULY, party="GEN-A", on="2025-06-27"),
        verified(90, to="2025-08"),
        event("interim_service.required", ptid="200002", from_="2025-09", notice_received_on="2024-01-10"),
        resource("200002", "GEN-B", load_zone="A"),
        qualified("200002", 5),
        resource("300001", "IMPORTER", "external", None),
        certified(MONTHS, "300001", 50),
        event("delivery.failed", ptid="300001", mw=20, **outage),
        rip(load_zone="A"),
        enrolled(mw=4),
        offer(MONTHS, "900001", (4, 0)),
        event("scr.acl_enrolled", scr="S1", acl_mw=5, provisional=True, ucap_factor="0.8", **SUMMER),
        event("scr.acl_verified", scr="S1", acl_mw=4, **SUMMER),
        event("scr.status_changed", scr="S1", from_="2025-10"),
        event("scr.load_metered", scr="S1", month="2025-10", max_hour_mw=0),
        event("scr.energy_paid", scr="S1", month="2025-11", paid=10, eligible=0),
        event("portfolio.tested", party="RIP-A", load_zone="A", best_hour_mw=1, **SUMMER),
        cleared(MONTHS),
    ]
    ids = {one.kind: one.id for one in history(*events).findings()}
    acts = [
        paid(ids["shortfall"], 10**6, "2025-09-10"),
        act("review.settled", ids["energy_payment_recovery"], amount=7),
    ]
    return stamped([*events, *acts])


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_arrival_changes_no_finding(store, seed):
    events, desk = everything(), Desk(store)
    expected = [one.to_data() for one in history(*events).findings()]
    assert len({one["kind"] for one in expected} - {"missing_data"}) == 11
    random.Random(seed).shuffle(events)
    for start in range(0, len(events), 4):
        desk.add(*events[start : start + 4])
    assert as_data(desk.ask(findings)) == expected
    assert desk.verified()


def test_each_kinds_evidence_reproduces_it(desk):
    desk.add(*everything())
    for finding in {one["kind"]: one for one in desk.ask(findings)}.values():
        _, facts = desk.ask(evidence, finding=finding["id"])
        again = history(*(fact.model_dump(mode="json", exclude_none=True) for fact in facts))
        assert again.finding(finding["id"]).to_data() == finding.to_data()
