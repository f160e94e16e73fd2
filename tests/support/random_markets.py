"""Random markets of three months, with facts that may conflict, lapse or be missing.

The backdrop is the `easy` market, with NYC near its requirement. The subjects have fixed names and random facts.
"""

from random import Random

from capwatch.events.calendar import month_range
from support.market import certified, cleared, easy, enrolled, event, offer, resource, stamped

SINCE, MONTHS = "2026-05", ("2026-10", "2026-11", "2026-12")
PERIODS = ("Summer 2026", "Winter 2026-2027")
GENERATORS, RIPS, LSES = ("GEN-A", "GEN-B", "GEN-C"), ("RIP-A", "RIP-B"), ("LSE-A", "LSE-B")
PLANTS, IMPORT, AGGREGATIONS = ("200001", "200002", "200003"), "400001", ("900001", "900002")
VIAS = ("capability_period_auction", "monthly_auction", "bilateral", "self_supply")


class Market(Random):
    """The events of one market, drawn from a seed."""

    def __init__(self, seed):
        super().__init__(seed)
        self.backdrop = [_in_our_months(one) for one in easy() if one.get("mw") != 10_700]
        self.backdrop += [certified((MONTHS[0], MONTHS[-1]), "100001", self.choice([8_900, 9_400, 9_900]))]
        self.events = []
        for ptid in PLANTS:
            self.plant(ptid)
        for ptid in AGGREGATIONS:
            self.aggregation(ptid)
        self.importer()
        self.parties()
        self.auctions()
        if self.chance(0.3):
            self.one_portfolio()
        self.events = [one for one in self.events if self.chance(0.98)]

    def chance(self, probability):
        return self.random() < probability

    def month(self):
        return self.choice(MONTHS)

    def span(self):
        """`from`, and sometimes `to`."""
        first, last = sorted((self.month(), self.month()))
        return {"from_": self.choice([SINCE, first])} | ({"to": last} if self.chance(0.3) else {})

    def part(self, mw, *tenths):
        """Some tenths of these MW."""
        return mw * self.choice(tenths or range(11)) // 10

    def add(self, type_, probability=1, /, **fields):
        if added := self.chance(probability):
            self.events.append(event(type_, **fields))
        return added

    def register(self, ptid, parties, kind, load_zone):
        self.events.append(resource(ptid, self.choice(parties), kind, load_zone, SINCE))
        if self.chance(0.2):
            self.events.append(resource(ptid, self.choice(parties), kind, load_zone, self.choice(MONTHS[1:])))

    def supply(self, ptid, mw, scrs=()):
        """Each month some MW are certified and the rest offered. A careless supplier may sell more than it has."""
        beyond = [12] * self.chance(0.35)
        for month in MONTHS:
            sold = self.part(mw, 0, 0, 0, 2, 5, *beyond)
            buyer = {"buyer": self.choice(LSES)} if self.chance(0.4) else {}
            if sold:
                self.events.append(certified(month, ptid, sold, self.choice(VIAS), **buyer, **self.naming(scrs, sold)))
            if sold and buyer and self.chance(0.3):
                self.events.append(offer(month, ptid, (sold // 2, 3), party=buyer["buyer"], offer="resale"))
            if offered := self.part(max(0, mw - sold), 10, 10, 10, 8, 5, 0, *beyond):
                cheap = self.part(offered, 10, 10, 6, 3)
                points = [(cheap, self.choice([0, 0, 4])), (offered - cheap, self.choice([8, 14, 30]))]
                self.events.append(offer(month, ptid, *points, **self.naming(scrs, offered)))
                self.add("award.published", 0.1, month=month, ptid=ptid, mw=cheap)

    def naming(self, scrs, mw):
        return {"scr_mw": {self.choice(scrs): self.part(min(mw, 40))}} if scrs and self.chance(0.25) else {}

    def plant(self, ptid):
        kind, mw = self.choice(["generator", "generator", "btm_ng"]), self.choice([100, 400, 700])
        self.register(ptid, GENERATORS, kind, self.choice("JJJJG"))
        self.add("ucap.qualified", 0.95, ptid=ptid, ucap_mw=mw, icap_mw=mw + 20, from_=SINCE)
        self.add("ucap.qualified", 0.15, ptid=ptid, ucap_mw=self.part(mw, 5, 8), **self.span())
        away = self.export(ptid, mw) if self.chance(mw / 1_000) else 0
        self.supply(ptid, mw - self.choice([*[away] * 6, 0]))
        self.kept_out(ptid, mw, kind)
        self.short(ptid, mw)
        self.firm_fuel(ptid, mw)
        if self.chance(0.2):
            self.entrant(ptid, mw)

    def export(self, ptid, whole):
        mw, sale = self.part(whole, 4, 6, 8), f"X{ptid}"
        first, last = self.choice(MONTHS[:2]), self.choice(MONTHS[1:])
        terms = {"ucap_mw": mw, "buyout_mw": self.part(mw, 10, 10, 6), "net_revenue": self.choice([1, 1, 4, 20])}
        terms |= {"destination": "NYCA"} if self.chance(0.15) else {}
        self.add("external_sale.reported", 0.9, sale=sale, ptid=ptid, from_=first, to=last, **terms)
        for month in month_range(first, last):
            self.add("export.certified", 0.4, month=month, ptid=ptid, mw=mw, on="2026-09-20")
        if self.add("reconfiguration_offer.submitted", 0.15, sale=sale, net_revenue=self.choice([2, 30])):
            self.add("price.projected", 0.9, sale=sale, prices=dict.fromkeys(MONTHS, 10))
            self.add("projection.requested", sale=sale, on="2026-08-01", offers_due_on="2026-09-01")
            self.add("mmu.consulted", matter="sale_projection", sale=sale, on="2026-08-15")
        return mw

    def kept_out(self, ptid, mw, kind):
        if kind == "btm_ng" and self.chance(0.6):
            month, hosted = self.month(), self.part(mw, 2, 5)
            dates = {"requested_on": "2026-08-01", "auction_opens_on": "2026-09-25"}
            self.add("host_load.determined", month=month, ptid=ptid, mw=hosted, approved=self.chance(0.9), **dates)
            self.add("host_load.sold", 0.9, month=month, ptid=ptid, mw=hosted)
        if self.add("withholding.determined", 0.2, ptid=ptid, from_=self.month(), ucap_mw=self.part(mw, 2, 5)):
            self.add("withholding.justified", 0.3, ptid=ptid, from_=self.month())
        self.add("going_forward_cost.determined", 0.1, ptid=ptid, price=15, from_=SINCE)
        if self.add("interim_service.required", 0.08, ptid=ptid, notice_received_on="2026-03-01", **self.span()):
            dates = {"executed_on": "2025-01-01", "effective_on": "2025-02-01"}
            self.add("interim_service.bilateral_declared", 0.5, ptid=ptid, contract="c", mw=20, from_=SINCE, **dates)

    def short(self, ptid, mw):
        self.add("ucap.verified", 0.25, ptid=ptid, ucap_mw=self.part(mw), **self.span())
        self.add("icap.verified", 0.05, ptid=ptid, icap_mw=self.part(mw), **self.span())
        self.add("shortfall.covered", 0.1, month=self.month(), ptid=ptid, mw=self.part(mw, 1, 2))
        new = self.chance(0.5)
        self.add(
            "supplemental_supply.offered", 0.15, month=self.month(), ptid=ptid, mw=30, price=9, newly_qualified=new
        )

    def firm_fuel(self, ptid, mw):
        blame = {"ptid": ptid, "third_party": self.chance(0.3)}
        self.add("firm_fuel.assessed", 0.12, ucap_mw=self.part(mw), **self.span(), **blame)
        if self.add("firm_fuel.elected", 0.15, ptid=ptid, year=2026, non_firm_ucap_mw=self.part(mw, 5, 7)):
            self.add("firm_fuel.validated", 0.6, year=2026, on="2026-11-15", ucap_mw=self.part(mw, 8, 10), **blame)
            self.add("firm_fuel.not_validated", 0.3, year=2026, **blame)
            self.add("firm_fuel.lost", 0.3, month=MONTHS[-1], ucap_mw=self.part(mw, 6, 8), **blame)

    def entrant(self, ptid, mw):
        review = {"starting_month": MONTHS[0], "initial_dmnc_mw": mw, "surplus_mw": 100, "annual_growth_mw": 150}
        review |= self.choice([{}, {"added_mw": mw // 2}, {"unit_net_cone": 72, "floors": {"summer": 9, "winter": 5}}])
        self.add("entrant.reviewed", ptid=ptid, mitigation_net_cone=160, **review)
        months = month_range(SINCE, self.choice(["2027-02", "2029-04"]))
        self.add("price.projected", 0.4, ptid=ptid, prices=dict.fromkeys(months, self.choice([5, 20])))

    def aggregation(self, ptid):
        self.register(ptid, (*RIPS, RIPS[0], GENERATORS[0]), "scr_aggregation", self.choice("JJJJJG"))
        sizes = {f"S{ptid}-{n}": self.choice([40, 60, 100]) for n in range(self.randint(1, 3))}
        for scr, mw in sizes.items():
            self.scr(ptid, scr, mw)
        whole = sum(sizes.values())
        self.add("ucap.qualified", 0.4, ptid=ptid, ucap_mw=self.part(whole, 10, 10, 8), from_=SINCE)
        self.supply(ptid, whole, list(sizes))
        self.short(ptid, whole)
        member = {"member": self.choice(list(sizes)), "cause": "unavailable", "mw": 20}
        self.add("member.disqualified", 0.12, ptid=ptid, **member, **self.span())

    def scr(self, ptid, scr, mw):
        self.events.append(enrolled(scr, mw, self.choice([2, 12, 25]), ptid, SINCE))
        if self.chance(0.12):
            self.events.append(enrolled(scr, mw // 2, 12, self.choice(AGGREGATIONS), **self.span()))
        balance = {"first_offer": "2024-05", "months_cleared": self.choice([11, 12]), "through": "2026-09"}
        self.add("scr.history_loaded", 0.4, scr=scr, **balance)
        months = month_range(MONTHS[0], self.choice(["2027-03", "2027-09"]))
        self.add("price.projected", 0.08, scr=scr, prices=dict.fromkeys(months, 15))
        if self.add("scr.data_requested", 0.1, scr=scr, deadline="2026-09-10"):
            self.add("scr.data_provided", 0.6, scr=scr, deadline="2026-09-10", on=f"{self.month()}-05")
        if self.chance(0.4):
            self.load(scr, mw)

    def load(self, scr, mw):
        period, extra = self.choice(PERIODS), self.choice([{}, {"provisional": True}, {"incremental_mw": 10}])
        month = MONTHS[PERIODS.index(period)]
        self.add("scr.acl_enrolled", scr=scr, period=period, acl_mw=mw, ucap_factor=1, **extra)
        self.add("scr.acl_verified", 0.6, scr=scr, period=period, acl_mw=self.part(mw))
        self.add("scr.acl_not_received", 0.2, scr=scr, period=period)
        report = {"reported_on": "2026-09-20", "reduction_mw": self.part(mw, 2, 6), "months_already_sold": [month]}
        self.add("scr.status_changed", 0.4, scr=scr, from_=month, **self.choice([report, report, {}]))
        self.add("scr.load_metered", 0.4, scr=scr, month=month, max_hour_mw=self.part(mw))
        self.add("scr.energy_paid", 0.2, scr=scr, month=month, paid=900, eligible=400)

    def one_portfolio(self):
        """Another RIP has two PTIDs that are short in different ways, and its portfolio is too."""
        month = self.choice(MONTHS[1:])
        for ptid, limit in zip(("900003", "900004"), self.sample(["ucap.qualified", "ucap.verified"], 2), strict=True):
            self.events += [resource(ptid, "RIP-C", "scr_aggregation", "J", SINCE), certified(month, ptid, 50)]
            self.add(limit, ptid=ptid, ucap_mw=self.part(50, 2, 6), from_=SINCE)
        self.add(
            "portfolio.tested", party="RIP-C", load_zone="J", period=PERIODS[1], best_hour_mw=self.choice([70, 90])
        )

    def importer(self):
        self.register(IMPORT, GENERATORS, "external", None)
        self.add("ucap.qualified", ptid=IMPORT, ucap_mw=200, from_=SINCE)
        self.supply(IMPORT, 200)
        self.short(IMPORT, 200)
        for _ in range(self.choice([0, 1, 1, 2])):
            self.events.append(self.failure())
        self.add("delivery.demonstrated", 0.25, ptid=IMPORT, at=f"{self.month()}-03T12:00:00Z")

    def failure(self):
        month, day = self.month(), self.randint(10, 20)
        end = self.choice([None, f"{month}-{day}T14:00:00Z", f"{month}-25T12:00:00Z"])
        return event(
            "delivery.failed", ptid=IMPORT, mw=self.part(200, 2, 10), start=f"{month}-{day}T12:00:00Z", end=end
        )

    def parties(self):
        for party in GENERATORS:
            pivotal = self.chance(0.85)
            self.add("pivotal.determined", 0.7, party=party, zone="NYC", pivotal=pivotal, from_=SINCE)
            self.add("pivotal.determined", 0.15, party=party, zone="G-J", pivotal=self.chance(0.7), **self.span())
            stake = {"basis": self.choice(["ownership", "evidence"]), "share": self.choice(["0.5", "1"])}
            self.add("control.declared", 0.15, party=party, ptid=self.choice(PLANTS), **stake, **self.span())
            self.add("control.rebutted", 0.08, party=party, ptid=self.choice(PLANTS), **self.span())
            if self.add("supplier.suspended", 0.05, month=MONTHS[0], party=party, on="2026-09-28"):
                self.add("supplier.payment_secured", 0.5, month=MONTHS[0], party=party, on="2026-11-10")
        party, affiliate = self.sample([*GENERATORS, *RIPS], 2)
        self.add("affiliation.declared", 0.4, party=party, affiliate=affiliate, **self.span())
        for party in RIPS:
            tested = {"party": party, "load_zone": "J", "period": self.choice(PERIODS)}
            self.add("portfolio.tested", 0.4, best_hour_mw=self.choice([30, 80, 150]), **tested)
            self.add("portfolio.not_received", 0.08, **tested)

    def auctions(self):
        for month in MONTHS:
            self.events.append(cleared(month, **{"prices": {"NYC": 11}} if self.chance(0.05) else {}))
            self.add("certification_deadline.set", 0.1, month=month, deadline="2026-09-18")
        self.add("reference_level.posted", 0.4, zone="NYC", price=12, from_=SINCE)
        if self.chance(0.5):
            for lse, share in zip(LSES, ("0.6", "0.4"), strict=True):
                self.add("lse.share_assigned", lse=lse, zone="NYC", share=share, from_=SINCE)
                for month in MONTHS:
                    self.add("lse.certified", month=month, lse=lse, zone="NYC", mw=int(9_000 * float(share)))
        if self.add("zone.proposed", 0.08, zone="GH", load_zones=["G", "H"], filing_year=2026):
            self.add("zone.started", zone="GH", from_=MONTHS[-1])
            curve = {"reference_price": 9, "max_price": 24, "zero_crossing_pct": 115}
            self.add("demand_curve.posted", 0.8, zone="GH", ucap_requirement_mw=3_000, from_=MONTHS[-1], **curve)
        self.add("rule.amended", 0.1, parameter="scr_floor.enclosing_zones", value=True, **self.span())
        self.add("interest_rate.posted", annual_pct=7, from_=SINCE)
        self.besides()

    def besides(self):
        """Facts that should move no money."""
        ptid, day, excess = self.choice(PLANTS), "2026-10-05", {"excess_pct": 4, "escalation_pct": 2}
        step = {"step": "filing", "capability_year": 2029}
        for type_, fields in {
            "auction.scheduled": {"month": self.month(), "step": "spot_results", "date": "2026-09-29"},
            "base_points.assessed": {"ptid": ptid, "capable": True, "from_": SINCE},
            "curve_basis.approved": {"zone": "NYC", "last_year": 2026, "from_": SINCE, **excess},
            "curve_inputs.determined": {
                "zone": "LI",
                "level_of_excess_pct": 103,
                "winter_summer_ratio": 1,
                "from_": SINCE,
            },
            "curve_review.step_scheduled": {"due": day, **step},
            "curve_review.step_completed": {"on": day, **step},
            "exemption.requested": {
                "ptid": ptid,
                "party": GENERATORS[0],
                "on": day,
                "decision_period_on": "2027-03-01",
            },
            "exemption.step_taken": {"ptid": ptid, "step": "data_delivered", "on": day},
            "measure.imposed": {"measure": "M1", "party": GENERATORS[0], "conduct_on": day},
        }.items():
            self.add(type_, 0.1, **fields)


def _in_our_months(backdrop):
    return backdrop | ({"each": (MONTHS[0], MONTHS[-1])} if "each" in backdrop else {"from": SINCE})


def events_of(seed, left_out=()):
    """A market's events with their ids and times. `left_out` are positions among those beyond the backdrop."""
    market = Market(seed)
    return stamped([*market.backdrop, *(one for n, one in enumerate(market.events) if n not in left_out)])


def shrunk(seed, fails):
    """The fewest of a market's events, beyond the backdrop, with which `fails` is still true of it."""
    events, left_out = Market(seed).events, set()
    for size in (16, 4, 1, 1):
        for start in range(0, len(events), size):
            fewer = left_out | set(range(start, start + size))
            if fewer != left_out and fails(events_of(seed, fewer)):
                left_out = fewer
    return [one for n, one in enumerate(events) if n not in left_out]
