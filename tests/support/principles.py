"""The principles that stand above the clauses, each as a check of one random market."""

from collections import Counter
from decimal import Decimal
from itertools import count
from operator import itemgetter

from capwatch.events.calendar import month_range
from capwatch.projections.market.account import accounts
from capwatch.projections.market.spot import spot
from capwatch.projections.scr.holdings import holdings
from capwatch.projections.scr.standing import COUNTERS
from capwatch.tariff.exact import cents, exact, total
from support import rebooking
from support.market import event, history, resource, stamped
from support.random_markets import AGGREGATIONS, IMPORT, MONTHS, PERIODS, PLANTS, SINCE, Market

CENT, HIGHEST_RATE = Decimal("0.01"), Decimal("1.5")
NOT_CHARGES = ("missing_data", "mw_conflict", "price_mismatch")


def evaluated(events, *more):
    """The events in memory. `more` are stated after them."""
    result = history(*events, *stamped(more, count(10_000)))
    if failed := [one for one in result.findings(traces=True) if one.kind == "evaluation_failed"]:
        raise RuntimeError(failed[0].trace.steps[0]["text"])
    return result


def of_type(events, type_, **fields):
    return [one for one in events if one["type"] == type_ and all(one.get(k) == v for k, v in fields.items())]


def latest(records, month):
    """The dated record that started last by a month. Of two from one month, the one stated later."""
    return max((one for one in records if one["from"] <= month), key=lambda one: (one["from"], one["id"]), default=None)


def in_force(records, month):
    return record if (record := latest(records, month)) and record.get("to", month) >= month else None


def responsible(events, ptid, month):
    record = latest(of_type(events, "resource.registered", ptid=ptid), month)
    return record and record["responsible_party"]


def stated(events, type_, ptid, month, field="mw"):
    return sum(one[field] for one in of_type(events, type_, ptid=ptid, month=month))


def _totals(result):
    totals = Counter()
    for one in result.findings():
        if one.kind not in NOT_CHARGES:
            totals[one.kind, one.month, one.party, one.outcome] += one.at_stake
    return totals


def splitting_changes_no_total(events, random):
    whole, parts = evaluated(events), evaluated(rebooking.split(events, random))
    before, after = _totals(whole), _totals(parts)
    assert after.keys() == before.keys()
    # Each sale's share of a charge is rounded on its own.
    assert {key: after[key] for key in before if abs(after[key] - before[key]) > 2 * CENT} == {}, before
    assert parts.state_after(MONTHS[-1], COUNTERS) == whole.state_after(MONTHS[-1], COUNTERS)


def _verdicts(result, old_names):
    """Which of two equal affiliates a finding names goes by their ids, so the whole group stands for either."""

    def old(names):
        return tuple(sorted(old_names.get(name, name) for name in names))

    return Counter(
        (one.kind, one.month, old(one.group or one.parties), old(one.ptids), old(one.scrs), one.outcome, one.at_stake)
        for one in result.findings()
    )


def renaming_changes_only_names(events, random):
    others, old_names = rebooking.renamed(events, random)
    before, after = _verdicts(evaluated(events), {}), _verdicts(evaluated(others), old_names)
    assert (before - after, after - before) == ({}, {})


def _further_breaches(events, random):
    """Conduct that leaves the auctions as they were. A lower price may rightly lower a charge that is based on it."""
    market, month = Market(random.random()), random.choice(MONTHS)
    ptid, once = random.choice([*PLANTS, *AGGREGATIONS, IMPORT]), {"from_": month, "to": month}
    yield IMPORT, [market.failure() | {"start": f"{month}-05T01:00:00Z", "end": f"{month}-05T02:00:00Z"}]
    yield ptid, [event("member.disqualified", ptid=ptid, member="M9", cause="ineligible", mw=15, **once)]
    if not of_type(events, "ucap.verified", ptid=ptid) and not of_type(events, "icap.verified", ptid=ptid):
        yield ptid, [event("ucap.verified", ptid=ptid, ucap_mw=random.choice([0, 50, 90]), **once)]
    if ptid in PLANTS and not any(one["type"].startswith("firm_fuel") and one["ptid"] == ptid for one in events):
        short = {"ucap_mw": random.choice([0, 50, 90]), "third_party": random.random() < 0.5}
        yield ptid, [event("firm_fuel.assessed", ptid=ptid, **short, **once)]
    party = responsible(events, ptid, month)
    # A result that replaces an earlier one, or data that was not received, is a correction and no further breach.
    tested = any(one["type"].startswith("portfolio.") and one["party"] == party for one in events)
    if ptid in AGGREGATIONS and party and not tested:
        period = PERIODS[month > MONTHS[0]]
        yield ptid, [event("portfolio.tested", party=party, load_zone="J", period=period, best_hour_mw=70)]
    for scr in (one for one in of_type(events, "scr.enrolled", ptid=ptid) if "to" not in one):
        if not any(one.get("scr") == scr["scr"] and one["type"].startswith("scr.acl") for one in events):
            acl = {"scr": scr["scr"], "period": PERIODS[1]}
            provisional = event("scr.acl_enrolled", acl_mw=scr["ucap_mw"], provisional=True, ucap_factor=1, **acl)
            yield ptid, [provisional, event("scr.acl_verified", acl_mw=10, **acl)]
            break
    # Against a determination of "not pivotal" an idle plant is no breach, and its MW may change what tips the test.
    if party and not of_type(events, "pivotal.determined", pivotal=False):
        idle = resource("200009", party, from_=SINCE)
        yield "200009", [idle, event("ucap.qualified", ptid="200009", ucap_mw=80, **once)]
        yield "200009", [idle, event("withholding.determined", ptid="200009", ucap_mw=200, from_=month)]


def _bills(result):
    """By payer. A review counts at its size."""
    bills = Counter()
    for one in result.findings():
        bills[one.party] += one.at_stake
    return bills


def a_further_breach_lowers_no_bill(events, random):
    affiliates = [{one["party"], one["affiliate"]} for one in of_type(events, "affiliation.declared")]
    before = _bills(evaluated(events))
    for ptid, breach in random.sample(breaches := list(_further_breaches(events, random)), min(3, len(breaches))):
        after = _bills(evaluated(events, *breach))
        for party in {responsible([*events, *stamped(breach)], ptid, month) for month in MONTHS} - {None}:
            payers = {party}.union(*(pair for pair in affiliates if party in pair))
            assert sum(after[one] - before[one] for one in payers) >= -3 * CENT, (party, breach)


def no_mw_hour_is_charged_twice(events, random):
    """With nothing there at all, every MW sold is short, and the other charges have nothing to add."""
    ptids = [*PLANTS, *AGGREGATIONS, IMPORT]
    result = evaluated(events, *(event("ucap.verified", ptid=ptid, ucap_mw=0, from_=SINCE) for ptid in ptids))
    for month in MONTHS:
        context, most, charged = result.context(month), Counter(), Counter()
        for account in accounts(context).values():
            others = ("capacity.certified", "export.certified", "supplemental_supply.offered")
            sold = sum(stated(events, type_, account.ptid, month) for type_ in others)
            sold += spot(context).awarded(account) or 0
            most[account.party] += cents(exact(HIGHEST_RATE) * (spot(context).price(account.zone) or 0) * sold * 1000)
        for one in result.findings([month]):
            charged[one.party] += (one.amount or 0) * one.kind.endswith("shortfall")
        assert {party: owed for party, owed in charged.items() if owed > most[party] + 9 * CENT} == {}, (month, most)


def only_the_responsible_party_is_charged(events, random):
    sales = [one for one in of_type(events, "external_sale.reported") if one["from"] < one["to"]]
    anywhere = {"ptid": random.choice([*PLANTS, *AGGREGATIONS, IMPORT]), "to": random.choice(MONTHS[1:])}
    ptid, since = itemgetter("ptid", "to")(random.choice(sales or [anywhere]))
    if before := latest(of_type(events, "resource.registered", ptid=ptid), since):
        events = [
            *events,
            before | {"id": "sold", "time": "2026-06-01T00:00:00Z", "from": since, "responsible_party": "BUYER"},
        ]
    result = evaluated(events)
    for one in (one for one in result.findings() if one.amount and one.ptids):
        months = month_range(one.details.get("from", one.month), one.month)
        own = [month for month in months if any(responsible(events, at, month) == one.party for at in one.ptids)]
        assert own, (one.kind, one.month, one.party)
        if one.kind == "external_sale" and one.party == "BUYER":
            # The buyer has this plant and no other.
            mw = max(accounts(result.context(month))[ptid].gross for month in own)
            assert one.amount <= HIGHEST_RATE * (one.price_impact + CENT) * cents(mw) * 1000 * len(own)


def _exported(events, ptid, month):
    sales = [one for one in of_type(events, "external_sale.reported", ptid=ptid) if one["from"] <= month <= one["to"]]
    abroad = sum(one["ucap_mw"] for one in sales if "destination" not in one)
    return sum(one["ucap_mw"] for one in sales) + max(0, stated(events, "export.certified", ptid, month) - abroad)


def _enrolled(events, ptid, month):
    scrs = {one["scr"] for one in of_type(events, "scr.enrolled")}
    current = (in_force(of_type(events, "scr.enrolled", scr=scr), month) for scr in scrs)
    return {one["scr"]: one["ucap_mw"] for one in current if one and one["ptid"] == ptid}


def the_account_adds_up(events, random):
    result = evaluated(events)
    for month in MONTHS:
        context, named = result.context(month), {ptid for one in result.findings([month]) for ptid in one.ptids}
        for ptid, account in accounts(context).items():
            qualified, scrs = (
                in_force(of_type(events, "ucap.qualified", ptid=ptid), month),
                _enrolled(events, ptid, month),
            )
            certified, exported = stated(events, "capacity.certified", ptid, month), _exported(events, ptid, month)
            points = (
                point for one in of_type(events, "offer.submitted", ptid=ptid, month=month) for point in one["points"]
            )
            offered = sum(point["mw"] for point in points) - total(account.resold.values())
            ucap = qualified["ucap_mw"] if qualified else sum(scrs.values()) if scrs else certified + offered + exported
            assert (total(account.placed), min(account.placed) >= 0) == (ucap, True), (month, ptid)
            if certified + offered + exported <= ucap:
                assert account.placed[:3] == (certified, offered, exported), (month, ptid)
            elif (
                qualified and spot(context).cleared and not of_type(events, "shortfall.covered", ptid=ptid, month=month)
            ):
                assert ptid in named, (month, ptid)
            if scrs and not qualified and certified + offered >= ucap and not account.conflicts and not account.resold:
                assert holdings(context, ptid).unsold == {} or any(claim.named for claim in account.claims())
