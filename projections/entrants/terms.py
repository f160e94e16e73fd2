"""An entrant's floors, exemptions and window, from its review and the curves. Each raises MissingData for a gap."""

from capwatch.events.calendar import capability_year, is_summer, period_start, shift
from capwatch.events.entrants import CurveBasisApproved, EntrantReviewed
from capwatch.events.market import DemandCurvePosted, PriceProjected
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.context import MonthContext
from capwatch.tariff import entrant_exemptions, entrant_floor, new_capacity
from capwatch.tariff.citations import MissingData
from capwatch.tariff.demand_curves import IcapPoints, icap_points, tariff_points
from capwatch.tariff.entrant_exemptions import Exemption
from capwatch.tariff.entrant_floor import Floors
from capwatch.tariff.exact import Exact, exact, figure, to_cent, usd
from capwatch.tariff.parameters import Rules
from capwatch.tariff.trace import Trace


class EntrantTerms:
    """Works out one entrant's floors, exemptions and window.

    `zone` is the entrant's innermost mitigated zone. Other months are read only for reference facts.
    """

    def __init__(self, context: MonthContext, review: EntrantReviewed, zone: str, trace: Trace | None = None) -> None:
        self.context, self.review, self.zone, self.trace = context, review, zone, trace

    def rules(self, month: str) -> Rules:
        return self.context.rules if month == self.context.month else Rules(self.context.facts.at(month, RuleAmended))

    def stated_floors(self) -> Floors | None:
        stated = self.review.floors
        return Floors(to_cent(exact(stated.summer)), to_cent(exact(stated.winter))) if stated else None

    def floors(self, month: str) -> Floors:
        if stated := self.stated_floors():
            if self.trace is not None:
                self.trace.step(
                    f"The ISO stated floors of {usd(stated.summer)} in summer, {usd(stated.winter)} in winter"
                )
            capped = self.rules(month).get(entrant_floor.CAP_STATED, self.trace)
            most = self.floors_at_most(month) if capped else None
            return Floors._make(map(min, stated, most)) if most else stated
        k = self._weight(month)
        annual = entrant_floor.annual_floor(self._default(month, k), self.review, self.trace)
        return self._by_season(annual, k, month)

    def floors_at_most(self, month: str) -> Floors | None:
        """The floors that Unit Net CONE gives, which bound the true ones."""
        if self.review.unit_net_cone is None:
            return None
        unit = exact(self.review.unit_net_cone)
        return self._by_season(unit, self._weight(month), month)

    def exemption_a(self, projection: PriceProjected) -> Exemption:
        rules = self.rules(self.review.starting_month)
        return entrant_exemptions.above_default_floor(self.review, projection, self._highest_default(rules), rules)

    def exemption_b(self, projection: PriceProjected) -> Exemption | None:
        return entrant_exemptions.above_unit_net_cone(self.review, projection, self.rules(self.review.starting_month))

    def growth(self, first: str) -> Exact:
        if self.review.annual_growth_mw is not None:
            return exact(self.review.annual_growth_mw)
        requirements = []
        for month in (shift(first, -6 * n) for n in range(new_capacity.GROWTH_PERIODS, 0, -1)):
            if (posted := self._posted(month, ended_too=False)) is None:
                wanted = f"annual_growth_mw for PTID {self.review.ptid}, or the {self.zone} requirement for {month}"
                raise MissingData(f"{wanted}, to end its mitigation window")
            if self.trace is not None:
                self.trace.input(posted, f"the {self.zone} requirement is {figure(posted.ucap_requirement_mw)} MW")
            requirements.append(exact(posted.ucap_requirement_mw) / (1 - exact(posted.derating_factor)))
        return new_capacity.annual_growth(requirements, self.trace)

    def _by_season(self, annual: Exact, k: Exact, month: str) -> Floors:
        weight = k if self.rules(month).get(entrant_floor.SEASONAL, self.trace) else Exact(1)
        return entrant_floor.seasonal_floors(annual, weight, self.review, self.trace)

    def _highest_default(self, rules: Rules) -> Exact:
        """The highest floor from Mitigation Net CONE in the periods of test (a)."""
        review, quiet = self.review, EntrantTerms(self.context, self.review, self.zone)
        starts = (shift(review.starting_month, 6 * n) for n in range(int(rules.get(entrant_exemptions.PERIODS_A))))
        floors = []
        try:
            for month in (max(period_start(start), review.starting_month) for start in starts):
                k = quiet._weight(month)
                floors.append(quiet._by_season(quiet._default(month, k), k, month).of(month))
        except MissingData:
            # With no Unit Net CONE, the floors that the ISO stated can only rest on Mitigation Net CONE.
            if review.floors is None or review.unit_net_cone is not None:
                raise
            return max(quiet.floors(review.starting_month))
        return max(floors)

    def _posted(self, month: str, *, ended_too: bool) -> DemandCurvePosted | None:
        key = (DemandCurvePosted, month, ended_too)
        if key not in self.context.memo:
            self.context.memo[key] = self.context.facts.at(month, DemandCurvePosted, ended_too=ended_too)
        posted: DemandCurvePosted | None = self.context.memo[key].get(self.zone)
        return posted

    def _curve(self, month: str) -> IcapPoints:
        """The curve of a month, or failing that the last one posted before it."""
        posted = self._posted(month, ended_too=True)
        if (posted is None or (posted.to or month) < month) and (points := tariff_points(self.zone, month)):
            return points
        if posted is None:
            raise MissingData(f"the {self.zone} demand curve for {month}, for the floor of PTID {self.review.ptid}")
        try:
            points = icap_points(posted, month)
        except MissingData:
            points = icap_points(posted, posted.from_)
        if self.trace is not None:
            line = f"{usd(points.reference_price)} at 100% and $0 at {figure(points.zero_crossing_pct)}%"
            self.trace.input(posted, f"the {self.zone} demand curve in ICAP terms: {line}")
        return points

    def _weight(self, month: str) -> Exact:
        if self.review.winter_summer_ratio == 1:
            return Exact(1)
        return entrant_floor.winter_weight(self.review, self._curve(month).zero_crossing_pct, self.trace)

    def _default(self, month: str, k: Exact) -> Exact:
        given = self.review.mitigation_net_cone
        cone = self._cone_from_curve(month, k) if given is None else exact(given)
        return entrant_floor.default_floor(cone, self.rules(month), self.trace)

    def _cone_from_curve(self, month: str, k: Exact) -> Exact:
        basis = self.context.facts.at(month, CurveBasisApproved, ended_too=True).get(self.zone)
        if basis is None:
            wanted = f"mitigation_net_cone for PTID {self.review.ptid}"
            raise MissingData(f"{wanted}, or a curve_basis.approved event for {self.zone} in {month}")
        year = capability_year(month)
        summer = month if is_summer(month) and year <= basis.last_year else f"{min(year, basis.last_year)}-10"
        if self._posted(summer, ended_too=True) is None and tariff_points(self.zone, summer) is None:
            summer = min(month, f"{basis.last_year + 1}-04")
        cone = entrant_floor.mitigation_net_cone(self._curve(summer), basis, k, self.trace)
        return entrant_floor.escalated(cone, basis, year, self.rules(month), self.trace)
