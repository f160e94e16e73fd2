"""An SCR that moves, leaves or shrinks after its MW were sold. RIP-A sold S1's 10 MW and S2's 90 MW."""

import pytest

from support.market import certified, cleared, enrolled, event, found, history, offer, rip
from support.money import amounts, market, qualified, verified

AUGUST, SEPTEMBER, OLD, NEW = "2025-08", "2025-09", "900001", "900002"
BOTH = (AUGUST, SEPTEMBER)
MOVED, ENDED, CUT = (
    enrolled("S1", 10, 0, NEW, AUGUST),
    enrolled("S1", 10, 0, to="2025-07"),
    enrolled("S1", 4, 0, OLD, AUGUST),
)
SOLD = certified(BOTH, OLD, 100, "capability_period_auction")
NAMED = SOLD | {"scr_mw": {"S1": 10, "S2": 90}}


def evaluated(*events):
    released = {"first_offer": "2023-05", "months_cleared": 12, "through": "2025-04"}
    counts = [event("scr.history_loaded", scr=scr, **released) for scr in ("S1", "S2")]
    scrs = [rip(), rip(NEW, "RIP-B"), enrolled("S1", 10, 0), enrolled("S2", 90, 0), *counts]
    return history(*market(*BOTH), *scrs, *events, cleared(BOTH))


@pytest.mark.parametrize(
    ("events", "mw"),
    [
        ([SOLD, MOVED], 10),
        ([NAMED, MOVED], 10),
        ([SOLD, ENDED], 10),
        ([SOLD, CUT], 6),
        ([NAMED, CUT], 6),
        ([SOLD | {"mw": 93}, MOVED], 3),
        ([SOLD, MOVED, qualified(OLD, 100)], 10),
        ([NAMED, MOVED, enrolled("S3", 10, 0, OLD, AUGUST)], 10),
        ([offer(BOTH, OLD, (100, 0)), MOVED], 10),
    ],
)
def test_the_monitor_is_told_each_month_and_nothing_is_guessed(events, mw):
    findings = [one for one in evaluated(*events).findings() if one.kind != "floored_bilateral"]
    assert [(one.month, one.kind, one.party, one.scrs) for one in findings] == [
        (month, "missing_data", "RIP-A", ("S1",)) for month in BOTH
    ]
    assert all(f"the {mw} MW of SCR S1" in one.summary and NEW not in one.summary for one in findings)


@pytest.mark.parametrize(
    "events",
    [
        [SOLD | {"mw": 90}, MOVED],
        [SOLD, MOVED, enrolled("S3", 10, 0, OLD, AUGUST)],
        [SOLD, MOVED, qualified(OLD, 100, AUGUST)],
        [SOLD | {"mw": 150}],
    ],
    ids=["not sold", "replaced", "qualified anew", "never enrolled"],
)
def test_nothing_is_missing_where_the_sale_did_not_need_it(events):
    assert found(evaluated(*events), "missing_data") == []


@pytest.mark.parametrize(
    ("events", "mw"),
    [
        ([MOVED, event("member.disqualified", ptid=OLD, member="S1", cause="ineligible", mw=2, from_=AUGUST)], 8),
        (
            [
                CUT,
                event("scr.acl_enrolled", scr="S1", period="Summer 2025", acl_mw=10, ucap_factor=1, provisional=True),
                event("scr.acl_verified", scr="S1", period="Summer 2025", acl_mw=0),
            ],
            6,
        ),
    ],
)
def test_a_charge_on_some_of_the_mw_does_not_hide_the_rest(events, mw):
    result = evaluated(SOLD, *events)
    assert [one.amount for one in result.findings() if one.amount] == [(10 - mw) * 15_000] * 2
    assert [f"the {mw} MW of SCR S1" in one.summary for one in found(result, "missing_data")] == [True, True]


@pytest.mark.parametrize(("to", "later"), [("2025-07", []), (None, [enrolled("S3", 5, 0, NEW, AUGUST)])])
def test_an_scr_that_was_enrolled_years_ago_is_missed_too(to, later):
    result = evaluated(SOLD | {"mw": 105}, enrolled("S3", 5, 0, OLD, "2022-05", to=to), *later)
    assert [one.month for one in found(result, "missing_data") if "the 5 MW of SCR S3" in one.summary] == list(BOTH)


REPORT = {"from_": AUGUST, "reported_on": "2025-07-20", "reduction_mw": 10, "months_already_sold": BOTH}


@pytest.mark.parametrize(
    ("kind", "events", "amount"),
    [
        ("change_of_status_shortfall", [event("scr.status_changed", scr="S1", **REPORT)], 150_000),
        (
            "retrospective_shortfall",
            [event("member.disqualified", ptid=OLD, member="S1", cause="unavailable", mw=10, from_=AUGUST)],
            150_000,
        ),
        ("retrospective_shortfall", [verified(90, OLD)], 150_000),
        ("shortfall", [qualified(OLD, 90, AUGUST)], 101_000),
    ],
)
@pytest.mark.parametrize("sale", [SOLD, NAMED])
def test_an_event_that_prices_the_mw_settles_it(sale, kind, events, amount):
    # 1.5 × $10 × 10,000 kW. Oversold MW are not supply, so they cost 1 × $10.10 × 10,000 kW.
    acl = event("scr.acl_enrolled", scr="S1", period="Summer 2025", acl_mw=10, ucap_factor=1)
    result = evaluated(sale, MOVED, acl, *events)
    assert (amounts(result, kind), found(result, "missing_data")) == ([amount] * 2, [])
