"""The principles of the MW account hold on random markets, and each check notices the fault that it is there for."""

import json
import os
from functools import partial
from random import Random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from capwatch.events.codec import fact_types
from capwatch.projections.ledger import imposing
from capwatch.projections.market import account
from capwatch.projections.market.account_record import Account
from capwatch.projections.notices.decided import PastDecisions
from capwatch.projections.withholding import external_sales as sale_findings
from capwatch.services.inbound.received import admit
from capwatch.tariff import external_sales, notice_period, short_once
from capwatch.tariff.exact import ZERO
from capwatch.tariff.hourly import Hourly
from support import principles, retraction
from support.market import history, stamped
from support.random_markets import Market, events_of, shrunk

# Each principle, with the number of markets that it is tried on in CI.
PRINCIPLES = {
    principles.splitting_changes_no_total: 40,
    principles.renaming_changes_only_names: 25,
    principles.a_further_breach_lowers_no_bill: 20,
    principles.no_mw_hour_is_charged_twice: 30,
    principles.only_the_responsible_party_is_charged: 40,
    principles.the_account_adds_up: 30,
    retraction.a_retracted_fact_leaves_no_mark: 3,
    retraction.a_correction_in_parts_ends_as_in_one_file: 1,
    retraction.half_a_correction_is_not_acted_on_if_notices_wait_a_day: 1,
}
LONG_BATCHES, SEEDS_A_BATCH = int(os.environ.get("CAPWATCH_BATCHES", "20")), 2**32
each_principle = pytest.mark.parametrize("principle", PRINCIPLES, ids=lambda principle: principle.__name__)


def breaks(principle, seed, events):
    try:
        principle(events, Random(seed))
    except AssertionError:
        return True
    return False


def try_on_markets(principle, count, *, batch=0):
    """Gives the seeds that passed. No two batches share one, and a batch always draws the same.

    A smaller seed is no simpler a market, so a failure is shrunk by leaving events out, where that is quick.
    """
    passed = set()

    @settings(max_examples=count, database=None, phases=[Phase.generate], report_multiple_bugs=False)
    @given(st.integers(batch * SEEDS_A_BATCH, (batch + 1) * SEEDS_A_BATCH - 1))
    def holds(seed):
        try:
            principle(events_of(seed), Random(seed))
        except Exception as failure:
            failure.add_note(f"To repeat it: {principle.__name__}(events_of({seed}), Random({seed}))")
            if isinstance(failure, AssertionError) and principle.__module__ == principles.__name__:
                failure.add_note("\n".join(map(json.dumps, shrunk(seed, partial(breaks, principle, seed)))))
            raise
        passed.add(seed)

    holds()
    return passed


@pytest.mark.slow
@each_principle
def test_it_holds(principle):
    try_on_markets(principle, PRINCIPLES[principle])


@pytest.mark.long
@each_principle
@pytest.mark.parametrize("batch", range(1, LONG_BATCHES + 1))
def test_it_holds_on_more_markets(principle, batch):
    count = 50 if principle.__module__ == principles.__name__ else 5
    assert len(try_on_markets(principle, count, batch=batch)) == count


def test_each_principle_has_a_fault_that_it_must_notice():
    assert {principle for principle, _ in FAULTS.values()} == set(PRINCIPLES)


def test_the_markets_use_every_event_type():
    markets = [Market(seed) for seed in range(100)]
    used = {one["type"] for market in markets for one in (*market.backdrop, *market.events)}
    finding = next(one for one in history(*events_of(0)).findings() if one.amount)
    acts = stamped(retraction.desk_event(type_, finding, "e00001") for type_ in retraction.desk_types())
    assert used | {admit(json.dumps(act)).type for act in acts} == set(fact_types())


def each_offer_is_tested_alone(patch):
    patch.setattr(Account, "points", property(lambda self: self.own_offers[0].points if self.own_offers else {}))


def each_export_is_judged_alone(patch):
    patch.setitem(vars(external_sales.JUDGED_TOGETHER), "default", False)


def the_first_ptid_by_name_takes_a_portfolios_mw(patch):
    def in_order(portfolio, short):
        return [max(ZERO, min(mw, portfolio - sum(mw for _, mw in short[:n]))) for n, (_, mw) in enumerate(short)]

    patch.setattr(short_once, "portfolio_placed", in_order)


def one_short_hour_cancels_the_month(patch):
    taken = short_once.taken

    def least_of_any_hour(claims, rules):
        kept = zip(claims, taken(claims, rules), strict=True)
        return [Hourly.constant(min(mw.levels)) if claim.basis == "afterwards" else mw for claim, mw in kept]

    patch.setattr(short_once, "taken", least_of_any_hour)


def charges_come_on_top_of_each_other(patch):
    patch.setitem(vars(short_once.CHARGED_ONCE), "default", False)


def the_last_owner_pays_for_the_whole_export(patch):
    patch.setattr(sale_findings, "by_payer", lambda months: [list(months)])


def history_is_forgotten_once_withdrawn(patch):
    add = PastDecisions._add_record

    def forgetting(self, record):
        add(self, record)
        if record.action == "withdrawn":
            self.backfilled.pop(record.finding, None)

    patch.setattr(PastDecisions, "_add_record", forgetting)


def a_restored_charge_is_a_new_one(patch):
    patch.setattr(notice_period, "_counting_towards_the_period", lambda *_: iter(()))
    patch.setattr(imposing, "_still_owed", lambda *_: None)


def notices_never_wait(patch):
    patch.setattr(PastDecisions, "changed_on", lambda *_: False)


def mw_that_do_not_fit_go_unreported(patch):
    patch.setattr(account, "conflicts_of", lambda context, account: [])


# Each fault, with the principle that notices it and the seed of a market on which it does.
FAULTS = {
    each_offer_is_tested_alone: (principles.splitting_changes_no_total, 0),
    each_export_is_judged_alone: (principles.splitting_changes_no_total, 13),
    the_first_ptid_by_name_takes_a_portfolios_mw: (principles.renaming_changes_only_names, 4),
    one_short_hour_cancels_the_month: (principles.a_further_breach_lowers_no_bill, 6),
    charges_come_on_top_of_each_other: (principles.no_mw_hour_is_charged_twice, 1),
    the_last_owner_pays_for_the_whole_export: (principles.only_the_responsible_party_is_charged, 24),
    history_is_forgotten_once_withdrawn: (retraction.a_retracted_fact_leaves_no_mark, 113988),
    a_restored_charge_is_a_new_one: (retraction.a_correction_in_parts_ends_as_in_one_file, 4),
    notices_never_wait: (retraction.half_a_correction_is_not_acted_on_if_notices_wait_a_day, 4),
    mw_that_do_not_fit_go_unreported: (principles.the_account_adds_up, 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.__name__)
def test_it_fails_when_a_fault_is_put_back(monkeypatch, fault):
    principle, seed = FAULTS[fault]
    principle(events_of(seed), Random(seed))
    fault(monkeypatch)
    assert breaks(principle, seed, events_of(seed))
