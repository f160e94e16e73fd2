"""Notices are dated August 1, 2025, and a tick counts the days since."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from unittest.mock import patch

import pytest

from capwatch.events import InvalidEvent
from capwatch.projections.ledger import posting
from capwatch.services.queries.findings import findings
from capwatch.services.queries.penalties import penalties, penalty
from capwatch.services.record import evaluator
from capwatch.services.record.clock import advance_clock
from capwatch.services.record.evaluator import evaluate, rebuild
from support.market import amended, certified, cleared, event, history, offer, resource
from support.money import JULY, Desk, act, floor_breach, found_short, generator, market, paid, retracted, verified

KIND = "retrospective_shortfall"
IMPOSED = ("penalty.imposed", 150_000)
REVERSED = ("penalty.reversed", 150_000)


@pytest.fixture
def finding(desk):
    desk.add(*found_short())
    return desk.finding(KIND)


def test_notified_imposed_paid_distributed(store):
    desk = Desk(store)
    desk.add(*found_short())
    assert desk.tick(29) == []
    assert (desk.penalty()["state"], desk.penalty()["imposable_on"]) == ("notified", "2025-08-31")
    (imposed,) = desk.tick(30)
    assert (imposed.topic, imposed.message_key, imposed.amount) == ("capwatch.penalties", "GEN-A", 150_000)
    assert (desk.penalty()["state"], desk.balances()["GEN-A"]) == ("imposed", 150_000)
    desk.add(paid(imposed.finding, 150_000))
    assert desk.penalty()["state"] == "paid"
    desk.tick(31)
    assert desk.penalty()["state"] == "distributed"
    assert desk.balances() == {"iso:cash": 150_000, "iso:rate_schedule_1": -150_000}
    assert desk.verified()


def test_the_wall_clock_imposes_nothing(desk, finding):
    desk.store.now = lambda: datetime(2030, 1, 1, tzinfo=UTC)
    desk.add(certified(JULY, "100004", 13_300))
    assert desk.entries() == []


def test_a_retracted_tick_does_not_count(desk):
    desk.add(event("clock.advanced", date="2099-01-01", id="slip"), retracted("slip"), *found_short())
    desk.tick(1)
    assert desk.penalty()["imposable_on"] == "2025-08-31"


def test_workers_that_tick_and_evaluate_at_once_impose_once(store):
    desk = Desk(store)
    desk.add(*found_short())

    def work(_):
        return advance_clock(store, date(2025, 9, 1)), len(evaluate(store).decisions)

    with ThreadPoolExecutor(4) as pool:
        assert [sum(column) for column in zip(*pool.map(work, range(4)), strict=True)] == [1, 1]
    assert desk.entries() == [IMPOSED]


def test_a_rebuild_decides_nothing_and_forgets_nothing(desk, finding):
    rebuild(desk.store)
    assert desk.tick(29) == []
    advance_clock(desk.store, date(2025, 9, 1))
    rebuild(desk.store)
    assert desk.entries() == []
    evaluate(desk.store)
    rebuild(desk.store)
    assert evaluate(desk.store).decisions == []
    assert desk.entries() == [IMPOSED]


def test_an_evaluation_looks_only_at_months_that_changed_or_fell_due(desk):
    year = ("2025-05", "2026-04")
    desk.add(*market(*year), *generator(), offer(year, "200001", (100, 0)), cleared(year), verified(90))
    with patch.object(evaluator, "decide_month", wraps=posting.decide_month) as decided:
        desk.tick(29)
        assert decided.call_count == 0
        assert len(desk.tick(30)) == 12
        decided.reset_mock()
        desk.tick(31)
        desk.add(paid(desk.penalty(month=JULY)["finding"], 5))
        assert [call.args[1] for call in decided.call_args_list] == [JULY]


def test_a_backfilled_finding_is_never_imposed(desk):
    desk.add(*found_short(), backfill=True)
    desk.tick(400)
    assert (desk.penalty()["state"], desk.entries()) == ("not_notified", [])


def test_a_hold_stops_imposition_until_it_is_released(desk, finding):
    desk.add(act("penalty.held", finding))
    assert desk.tick(60) == []
    assert (desk.penalty()["state"], desk.penalty()["hold"]["reason"]) == ("held", "as agreed")
    desk.add(act("penalty.released", finding))
    assert desk.entries() == [IMPOSED]


def test_a_hold_stops_distribution_and_not_a_reversal(desk, finding):
    desk.tick(40)
    desk.add(act("penalty.held", finding), paid(finding, 150_000))
    assert desk.balances() == {"iso:cash": 150_000, "iso:undistributed": -150_000}
    desk.add(verified(95))
    assert desk.balances() == {"iso:cash": 150_000, "GEN-A": -150_000}


def test_a_hold_follows_a_finding_into_another_name(desk, finding):
    desk.add(act("penalty.held", finding))
    desk.add(resource("200001", "GEN-B"))
    desk.tick(60)
    assert (desk.penalty()["party"], desk.penalty()["state"]) == ("GEN-B", "held")
    desk.add(act("penalty.released", desk.finding(KIND)))
    assert desk.balances()["GEN-B"] == 150_000


def test_a_waiver_reverses_and_tells_the_party(desk, finding):
    desk.tick(30)
    desk.add(act("penalty.waived", finding, id="waiver"))
    notice = desk.notices()[-1]
    assert (desk.penalty()["state"], desk.entries()) == ("waived", [IMPOSED, REVERSED])
    assert (notice["action"], notice["amount"]) == ("revised", "0.00")
    assert "waived: as agreed" in " ".join(notice["text"].split())
    desk.add(retracted("waiver"))
    assert desk.tick(59) == []
    assert len(desk.tick(60)) == 1


def test_a_raised_amount_starts_a_new_notice_period(desk, finding):
    desk.tick(20)
    desk.add(verified(80))
    assert desk.tick(49) == []
    desk.tick(50)
    assert desk.entries() == [("penalty.imposed", 300_000)]


def test_a_lowered_amount_keeps_its_notice_period(desk, finding):
    desk.tick(20)
    desk.add(verified(95))
    assert "due on August 31, 2025" in " ".join(desk.notices()[-1]["text"].split())
    desk.tick(30)
    assert desk.entries() == [("penalty.imposed", 75_000)]


def test_the_notice_period_can_be_lengthened_and_not_cut_short(desk, finding):
    desk.add(amended("notice.days", 5))
    assert desk.tick(29) == []
    desk.add(amended("notice.days", 45))
    assert desk.tick(44) == []
    assert len(desk.tick(45)) == 1


def test_a_correction_after_imposition_reverses_and_never_edits(desk, finding):
    desk.tick(30)
    desk.add(verified(95))
    lowered = [IMPOSED, REVERSED, ("penalty.imposed", 75_000)]
    assert desk.entries() == lowered
    desk.tick(31)
    desk.add(verified(80))
    desk.tick(60)
    assert desk.entries() == lowered
    desk.tick(61)
    assert desk.entries() == [*lowered, ("penalty.reversed", 75_000), ("penalty.imposed", 300_000)]
    desk.add(verified(100))
    assert (desk.penalty()["state"], desk.balances()) == ("withdrawn", {})


def test_money_paid_on_a_withdrawn_finding_is_owed_back_until_refunded(desk, finding):
    desk.tick(40)
    desk.add(paid(finding, 150_000))
    desk.add(verified(100))
    assert desk.balances() == {"iso:cash": 150_000, "GEN-A": -150_000}
    assert finding in desk.ask(findings)[0]["summary"]
    desk.add(paid(finding, 150_000, type_="penalty.refunded"))
    assert (desk.balances(), desk.ask(findings)) == ({}, [])


def test_a_corrected_payment_is_reversed(desk, finding):
    desk.add(paid(finding, 100))
    desk.add(paid(finding, 10))
    assert desk.entries() == [("payment.booked", 100), ("payment.reversed", 100), ("payment.booked", 10)]


def test_a_payment_that_comes_before_its_finding_waits_for_it(desk):
    finding = history(*found_short()).findings()[0].id
    desk.add(paid(finding, 100))
    assert ([one["kind"] for one in desk.ask(findings)], desk.entries()) == (["missing_data"], [])
    desk.add(*found_short())
    assert ([one["kind"] for one in desk.ask(findings)], desk.entries()) == ([KIND], [("payment.booked", 100)])


def test_pivotal_status_must_be_determined_first(desk):
    # 1,000 MW, without which NYC is short, are never offered.
    desk.add(*market(), certified(JULY, "100001", 9900), *generator(1000), cleared(JULY))
    desk.add(event("pivotal.determined", party="REST-J", zone="NYC", pivotal=False, from_=JULY))
    desk.tick(60)
    assert (desk.penalty()["state"], desk.entries()) == ("blocked", [])
    desk.add(event("pivotal.determined", party="GEN-A", zone="NYC", pivotal=True, from_=JULY, id="iso"))
    assert desk.entries() == [("penalty.imposed", 15_000_000)]
    desk.add(retracted("iso"))
    assert desk.balances() == {}


def test_nothing_moves_while_an_auctions_offers_are_awaited(desk, finding):
    desk.add(cleared(JULY, offers=2, prices={"NYC": 10}))
    assert desk.tick(30) == []
    desk.add(offer(JULY, "100002", (1, 99)))
    assert desk.entries() == [IMPOSED]


@pytest.mark.parametrize(
    ("amount", "outcome", "entries"), [(9000, "penalty", [("penalty.imposed", 9000)]), (0, "no_charge", [])]
)
def test_a_review_is_imposed_only_once_settled_and_notified(desk, amount, outcome, entries):
    desk.add(*floor_breach(), cleared(JULY, prices={"NYC": 5}))
    finding = desk.finding("scr_below_floor")
    desk.tick(60)
    assert (desk.ask(penalties), desk.ask(penalty, finding=finding)["state"]) == ([], "review")
    desk.add(act("review.settled", finding, amount=amount))
    assert desk.notices()[-1]["outcome"] == outcome
    assert desk.tick(89) == []
    desk.tick(90)
    assert desk.entries() == entries
    assert desk.verified()


def test_a_settlement_changes_only_a_review(desk, finding):
    desk.add(act("review.settled", finding, amount=1))
    assert desk.penalty()["amount"] == "150000.00"


def test_settling_a_data_problem_charges_nobody(desk):
    desk.add(verified(1, "unknown"))
    desk.add(act("review.settled", desk.finding("missing_data"), amount=5))
    assert [(one["outcome"], one["amount"]) for one in desk.ask(findings)] == [("exempt", "0.00")]
    assert desk.notices() == []
    assert desk.verified()


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (act("penalty.held", "F-1"), "a finding's id"),
        (act("penalty.waived", "F-2025-07-0123456789ab", reason=" "), "reason"),
        (paid("F-2025-07-0123456789ab", "0.001"), "whole cents"),
    ],
)
def test_bad_acts_are_refused(bad, cause):
    with pytest.raises(InvalidEvent, match=cause):
        history(bad)


def test_an_amount_lowered_after_a_rise_waits_for_that_rises_period(desk, finding):
    desk.tick(30)
    desk.add(verified(80))
    desk.tick(31)
    desk.add(verified(95))
    desk.tick(59)
    assert desk.entries() == [IMPOSED, REVERSED]
    desk.tick(60)
    assert desk.entries()[-1] == ("penalty.imposed", 75_000)
