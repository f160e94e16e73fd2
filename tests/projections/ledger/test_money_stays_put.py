"""History, corrections that arrive in parts, refunds and price mismatches. Day 0 is August 1, 2025."""

from itertools import permutations

import pytest

from capwatch.events import PenaltyPaid, PenaltyRefunded
from capwatch.services.queries.ledger import ledger
from capwatch.services.queries.penalties import penalties
from capwatch.services.store.database import Store
from capwatch.tariff.proceeds import kept_payments
from support.market import certified, cleared, enrolled, offer, resource, stamped
from support.money import (
    JULY,
    Desk,
    act,
    floor_breach,
    found_short,
    generator,
    holds,
    market,
    paid,
    rate,
    retracted,
    shares,
    short_nyc,
    verified,
)

KIND, FEE = "retrospective_shortfall", "supplemental_supply_fee"


def reversals(desk):
    return [name for name, _ in desk.entries() if name.endswith(".reversed")]


@pytest.mark.parametrize(
    "slip",
    [verified(80), verified(100), resource("200001", "GEN-B"), cleared(JULY, prices={"NYC": 3}, offers=5)],
    ids=["raises", "withdraws", "renames", "doubts"],
)
def test_history_is_never_billed_whatever_comes_and_goes(desk, slip):
    desk.add(*found_short(), backfill=True)
    desk.add(slip | {"id": "slip"})
    desk.tick(40)
    desk.add(retracted("slip"))
    desk.tick(400)
    assert (desk.notices(), desk.entries(), desk.penalty().state) == ([], [], "not_notified")


def test_history_stays_history_when_it_comes_back_later_under_another_name(desk):
    desk.add(*found_short(), backfill=True)
    desk.add(verified(100))
    desk.add(resource("200001", "GEN-B"), verified(90))
    assert (desk.notices(), desk.penalty().party, desk.penalty().backfill) == ([], "GEN-B", True)


def test_a_backfilled_warning_is_billed_once_its_auction_clears(desk):
    desk.add(*floor_breach()[:-1], backfill=True)
    desk.add(cleared(JULY))
    assert [one["amount"] for one in desk.notices()] == ["150000.00"]


def test_a_new_breach_is_billed_beside_history_and_a_later_backfill_does_not_hide_it(desk):
    desk.add(*found_short(), backfill=True)
    desk.add(*generator(10, "200002", "GEN-B", load_zone="A"), certified(JULY, "200002", 10), verified(0, "200002"))
    desk.add(verified(5, "200002"), backfill=True)
    assert [(one["action"], one["party"]) for one in desk.notices()] == [("issued", "GEN-B"), ("revised", "GEN-B")]


@pytest.mark.parametrize(("amount", "owes"), [(150_000, 0), (40_000, 0), (160_000, -10_000)])
def test_a_payment_on_history_books_an_equal_charge_and_credits_nobody(desk, amount, owes):
    desk.add(*floor_breach(), backfill=True)
    desk.add(paid(desk.finding("scr_below_floor"), amount, "2025-07-20"))
    desk.tick(400)
    balances = {"iso:cash": amount, "iso:history": -min(amount, 150_000), "RIP-A": owes}
    assert (desk.balances(), desk.notices()) == ({name: n for name, n in balances.items() if n}, [])


def test_history_that_is_paid_after_it_was_loaded_is_passed_on_until_it_is_refunded(desk):
    desk.add(*floor_breach(), backfill=True)
    desk.add(paid(finding := desk.finding("scr_below_floor"), 100))
    desk.tick(40)
    assert desk.balances() == {"iso:cash": 100, "GEN-A": -75, "GEN-B": -25}
    desk.add(paid(finding, 100, type_="penalty.refunded"))
    assert desk.balances() == {}


def collected(desk, events):
    """Every penalty is imposed on day 30, paid, and passed on by day 40. It is now day 70."""
    desk.add(*events, rate("7.3"))
    desk.add(*(paid(one.finding, str(one.amount)) for one in desk.ask(penalties)))
    desk.tick(40)
    desk.tick(70)


def position(desk):
    owed = [(one.finding, one.state, one.imposed, one.distributed, one.imposable_on) for one in desk.ask(penalties)]
    return owed, desk.balances()


CORRECTIONS = {
    "two shares": (short_nyc, shares("NYC", A="0.598", B="0.402")),
    "two holdings": (short_nyc, holds("NYC", A=5950, B=3950)),
    "an offer and its price": (
        lambda: [*floor_breach(), cleared(JULY, prices={"NYC": 8})],
        [offer(JULY, "200001", (100, 0)), cleared(JULY, prices={"NYC": "8.50"})],
    ),
    "a floor and an offer": (floor_breach, [enrolled(floor=0), offer(JULY, "900001", (80, 0), (20, 12)), enrolled()]),
    "down and further up": (found_short, [verified(95), verified(80)]),
    "up and further down": (found_short, [verified(80), verified(95)]),
    "gone and back": (found_short, [verified(100), verified(90)]),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CORRECTIONS)
def test_a_correction_in_several_messages_ends_as_it_would_in_one_file(tmp_path, name):
    opening, correction = CORRECTIONS[name]
    parts = [one | {"id": f"c{n}", "time": f"2026-06-01T00:00:0{n}Z"} for n, one in enumerate(correction)]
    ends = []
    for n, messages in enumerate([[parts], *([[one] for one in order] for order in permutations(parts))]):
        with Store(str(tmp_path / f"{n}.db")) as store:
            collected(desk := Desk(store), opening())
            for message in messages:
                desk.add(*message)
            ends.append(position(desk))
    assert ends[1:] == [ends[0]] * len(ends[1:])


@pytest.mark.parametrize("name", list(CORRECTIONS)[:3])
def test_a_half_way_state_that_does_not_add_up_reverses_and_withdraws_nothing(desk, name):
    opening, (first, _) = CORRECTIONS[name]
    collected(desk, opening())
    balances = desk.balances()
    desk.add(first)
    desk.tick(200)
    assert (reversals(desk), desk.balances()) == ([], balances)
    assert "withdrawn" not in [one["action"] for one in desk.notices()]


def test_a_gap_that_outlasts_its_day_is_told_as_pending_and_ends_when_the_monitor_settles_it(desk):
    desk.add(*short_nyc())
    desk.tick(30)
    desk.add(*shares("NYC", A="0.5"))
    assert (len(desk.notices()), desk.penalty(party="A").state) == (2, "review")
    desk.tick(31)
    assert [(one["outcome"], one["amount"]) for one in desk.notices()[2:]] == [("review", None)] * 2
    assert desk.tick(32) == []
    desk.add(act("review.settled", desk.finding("missing_data"), amount=0))
    assert ([one["action"] for one in desk.notices()[4:]], desk.balances()) == (["withdrawn"] * 2, {})


def test_a_slip_and_its_retraction_leave_a_held_penalty_imposed(desk):
    desk.add(*found_short())
    desk.tick(30)
    desk.add(act("penalty.held", desk.finding(KIND)))
    desk.add(verified(100, id="slip"))
    desk.add(retracted("slip"))
    assert (desk.penalty().state, desk.penalty().imposed) == ("held", 150_000)


def test_a_gap_about_something_else_does_not_hold_up_a_withdrawal(desk):
    desk.add(*found_short())
    desk.tick(30)
    desk.add(verified(100), offer(JULY, "999999", (0.1, 99)))
    assert (desk.notices()[-1]["action"], desk.balances()) == ("withdrawn", {})


@pytest.mark.parametrize(("settled", "imposed"), [(0, 0), (100_000, 100_000), (200_000, 150_000)])
def test_what_was_imposed_stands_through_a_review_until_it_is_settled(desk, settled, imposed):
    desk.add(*floor_breach())
    desk.tick(30)
    desk.add(cleared(JULY, prices={"NYC": 5}))
    desk.tick(60)
    assert (desk.penalty().state, desk.penalty().imposed) == ("review", 150_000)
    assert "pending" in desk.notices()[-1]["text"]
    desk.add(act("review.settled", desk.finding("scr_below_floor"), amount=settled))
    assert desk.penalty().imposed == imposed


def transfers(kind, *given):
    events = stamped(paid("F-2025-07-0123456789ab", n, on, name, kind.type_name) for name, n, on in given)
    return [kind.model_validate(one) for one in events]


@pytest.mark.parametrize(
    ("refund", "kept"),
    [
        (("r", 100, "2025-09-01"), [0, 100]),
        (("r", 130, "2025-11-01"), [70, 0]),
        (("first", 30, "2025-11-01"), [70, 100]),
        (("r", 30, "2025-08-01"), [70, 100]),
        (("r", 500, "2025-11-01"), [0, 0]),
    ],
)
def test_a_refund_comes_off_the_payment_that_it_names_or_the_latest_before_it(refund, kept):
    payments = transfers(PenaltyPaid, ("first", 100, "2025-09-01"), ("second", 100, "2025-10-01"))
    assert [amount for _, amount in kept_payments(payments, transfers(PenaltyRefunded, refund))] == kept


def test_a_refunded_payment_earns_no_interest(desk):
    # Only the $400 that was kept earns: 30 days at 36.5% are $12.
    desk.add(*short_nyc(), rate("36.5"))
    finding = desk.finding(FEE, "A")
    desk.add(paid(finding, 1_000), paid(finding, 600, reference="back", type_="penalty.refunded"))
    desk.add(paid(finding, 600, "2025-10-01", "wire-2"))
    desk.tick("2025-10-01")
    assert desk.balances()["iso:interest"] == 12


def rate_schedule_1(desk):
    lines = [one for one in desk.ask(ledger).lines if one.account == "iso:rate_schedule_1"]
    return [(one.memo.partition("charge for ")[2][:7], one.credit - one.debit) for one in lines]


def test_money_goes_to_a_month_that_is_not_yet_billed_and_so_does_its_correction(desk):
    desk.add(*found_short())
    desk.add(paid(finding := desk.finding(KIND), 150_000, "2025-08-05"), act("penalty.held", finding))
    desk.tick("2026-03-15")
    desk.add(act("penalty.released", finding))
    desk.tick("2026-07-01")
    desk.add(certified(JULY, "100004", 13_300))
    assert rate_schedule_1(desk) == [("2026-04", 150_000)]
    desk.add(verified(95))
    assert rate_schedule_1(desk)[1:] == [("2026-08", -150_000), ("2026-08", 75_000)]


@pytest.mark.parametrize(
    ("certified_mw", "published", "account"),
    [(10_700, "10.05", "iso:rate_schedule_1"), (9_800, "19.05", "A"), (10_700, 19, None), (9_800, 18, None)],
)
def test_a_price_mismatch_keeps_money_only_where_the_prices_disagree_on_a_shortfall(
    desk, certified_mw, published, account
):
    # NYC is short above its reference price of $18. We clear it at $10 or at $19.
    others = [certified(JULY, "100001", certified_mw), *shares("NYC", A=1), rate(0)]
    desk.add(*found_short(), *others, cleared(JULY, prices={"NYC": published}))
    desk.add(paid(desk.finding(KIND), 100))
    desk.tick(40)
    assert set(desk.balances()) - {"GEN-A", "iso:cash", "iso:undistributed"} == ({account} if account else set())
    assert (desk.penalty().waiting_for is None) == bool(account)


def test_a_purchase_on_a_suppliers_behalf_still_pays_for_the_auction_under_a_mismatch(desk):
    desk.add(*market(), *generator(), certified(JULY, "200001", 120), cleared(JULY, prices={"NYC": "10.05"}))
    desk.add(paid(desk.finding("shortfall"), 100))
    desk.tick(40)
    assert desk.balances()["iso:spot_auction"] == -100
