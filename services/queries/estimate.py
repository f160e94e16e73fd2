"""Findings and what-ifs for a supplier that holds only its own data and what the ISO has published."""

from collections.abc import Iterable, Sequence
from typing import Literal

from pydantic import Field

from capwatch.events.base import Fact
from capwatch.events.calendar import month_name, month_range
from capwatch.events.market import AuctionCleared
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.findings import MISSING_DATA, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.ledger.settling import chargeable
from capwatch.projections.market.checks import PRICE_MISMATCH
from capwatch.projections.market.spot import spot
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.queries import exposure, implied_curves
from capwatch.services.queries.inference import REST, Inference, inferences
from capwatch.services.queries.what_if import (
    EstimatedFinding,
    ExposureRange,
    FindingChange,
    FindingChanges,
    WhatIf,
    WhatIfHistory,
    suppose,
    total_of,
)
from capwatch.tariff.exact import plain

ASSUMPTION = (
    "All other supply is taken to be offered at $0, in just the amount that puts each zone on its demand curve at the "
    "published price. Other suppliers' priced offers near the margin would make a price impact smaller, and so would "
    "any surplus in a zone whose price was set by the zone around it."
)
_UNCHECKED = "The amount cannot be known while data is missing."
_UNKNOWN: dict[str, object] = dict.fromkeys(("price_impact", "amount", "indicative_amount", "sum")) | {
    "zones_moved": []
}


class InferredMonth(Answer):
    month: Month
    rest_mw: dict[str, Figure]


class Estimate(Answer):
    """The findings that a supplier should expect. `not_estimated` counts those in review, which have no amount."""

    estimate: Literal[True] = True
    assumption: str
    exposure: Figure | None = Field(description="The sum of the amounts. Null if one of them cannot be known.")
    exposure_range: ExposureRange = Field(description="The least and the most of them all, warnings included.")
    unknown: str | None = Field(description="Why an amount cannot be known, if one cannot.")
    unchecked: list[str] = Field(description="The missing data that kept a rule from checking a PTID or an SCR.")
    not_estimated: int
    findings: list[EstimatedFinding]
    inferred: list[InferredMonth]
    since: Month | None = Field(None, description="If not null, earlier months are left out: ask for one by `month`.")


class InferredMarket:
    """The facts that are held, before and after some supposed ones, with the rest of the market put in.

    `own_months` says that `held` is one group's share of the log, and which months it evaluates.
    """

    def __init__(
        self, held: WhatIfHistory, supposed: Sequence[Fact] = (), own_months: Sequence[str] | None = None
    ) -> None:
        plain_history = held(())
        months = plain_history.months if own_months is None else own_months
        curves = implied_curves.implied_curves(plain_history, months)
        self.assumption = f"{ASSUMPTION} {implied_curves.ASSUMPTION}" if curves else ASSUMPTION
        self._held: WhatIfHistory = lambda facts: held([*curves, *facts])
        self._own_only = own_months is not None
        self._plain = {False: held(curves) if curves else plain_history}
        self.before = inferences(self._plain[False], months)
        self._supposed = supposed
        restated = {fact.month for fact in supposed if isinstance(fact, AuctionCleared) and fact.prices}
        self.after = {month: one for month, one in self.before.items() if month not in restated}
        self.after |= inferences(self.as_held(True), restated) if restated else {}
        self._exposures: dict[tuple[bool, str], exposure.Exposures] = {}

    def what_if(self, facts: Sequence[Fact]) -> History:
        inferred = (self.after if facts else self.before).values()
        more = [*(fact for one in inferred for fact in one.facts), *facts]
        return self._held(more) if more else self._plain[False]

    def as_held(self, supposed: bool = False) -> History:
        """The history with nothing inferred."""
        if supposed not in self._plain:
            self._plain[supposed] = self._held(self._supposed)
        return self._plain[supposed]

    def estimated(self, finding: Finding, *, supposed: bool = False) -> EstimatedFinding:
        """A finding as an estimate. An amount that rests on a price which is not published is unknown, and never $0."""
        fields = dict(FindingAnswer.of(finding))
        if missing := self._first_missing(finding, supposed):
            span = exposure.unbounded(missing) if "from" in finding.details else self._range(finding, supposed)
            if finding.outcome == "warning":
                return EstimatedFinding(**fields, exposure_range=span)
            return EstimatedFinding(**fields | _UNKNOWN | {"outcome": "review"}, missing=missing, exposure_range=span)
        guessed = finding.price_impact is not None and finding.month in (self.after if supposed else self.before)
        return EstimatedFinding(**fields, exposure_range=exposure.up_to(str(finding.at_stake)) if guessed else None)

    def lacks(self, finding: Finding) -> bool:
        """Whether a finding's steps rest on a price that is not published. A warning's rest on none."""
        return finding.outcome != "warning" and self._first_missing(finding, False) is not None

    def _first_missing(self, finding: Finding, supposed: bool) -> str | None:
        priced = finding.price_impact is not None or finding.outcome in ("review", "penalty", "warning")
        if not (priced and finding.zone and chargeable(finding.kind, finding.party)):
            return None
        months = month_range(finding.details.get("from", finding.month), finding.month)
        return next(filter(None, (self._missing(finding, month, supposed) for month in months)), None)

    def _missing(self, finding: Finding, month: str, supposed: bool) -> str | None:
        if inferred := (self.after if supposed else self.before).get(month):
            needs_curve = finding.price_impact is not None or finding.outcome == "review"
            lacks = needs_curve and finding.zone not in inferred.rest_mw
            return f"the {finding.zone} demand curve or its published price" if lacks else None
        if self.lacks_prices(month, finding.zone or "", supposed):
            return f"the published prices of the {month_name(month)} auction"
        return None

    def lacks_prices(self, month: str, zone: str, supposed: bool) -> bool:
        """Whether no price is published, and the supply that is held is too little to be the whole market's."""
        if month in (self.after if supposed else self.before):
            return False
        auction = spot(self.as_held(supposed).context(month))
        if auction.published or self._own_only:
            return not auction.published
        curve = auction.curves.get(zone)
        return not (auction.clearing and curve) or auction.clearing.cleared_mw[zone] < curve.mw_at(curve.max_price)

    def _range(self, finding: Finding, supposed: bool) -> ExposureRange:
        if (key := (supposed, finding.month)) not in self._exposures:
            self._exposures[key] = exposure.Exposures(self.as_held(supposed), finding.month)
        return self._exposures[key].range_of(finding.id, finding.zone or "")


def _suppliers_own(finding: Finding) -> bool:
    return finding.party not in (None, REST) and finding.kind != PRICE_MISMATCH.name


def _whole_range(findings: Iterable[EstimatedFinding]) -> ExposureRange:
    def span(one: EstimatedFinding) -> ExposureRange:
        if one.outcome == "review" and one.indicative_amount is None and chargeable(one.kind, one.party):
            return exposure.unbounded("the monitor's review")
        return ExposureRange(low=one.amount or "0.00", high=one.amount or one.indicative_amount or "0.00")

    return exposure.summed(one.exposure_range or span(one) for one in findings)


def _unknown(findings: Iterable[EstimatedFinding]) -> str | None:
    missing = dict.fromkeys(one.missing for one in findings if one.missing)
    return f"The amount cannot be known without {'; '.join(missing)}." if missing else None


def _inferred_month(one: Inference) -> InferredMonth:
    return InferredMonth(month=one.month, rest_mw={zone: plain(mw) for zone, mw in one.rest_mw.items()})


def estimate(
    held: WhatIfHistory, month: str | None = None, party: str | None = None, own_months: Sequence[str] | None = None
) -> Estimate:
    """The findings that the supplier should expect. They exist only in this answer, so no notice can follow."""
    market = InferredMarket(held, (), own_months)
    found = [one for one in market.what_if(()).findings([month] if month else None) if party in (None, *one.parties)]
    rows = [market.estimated(one) for one in found if _suppliers_own(one) and one.kind != MISSING_DATA.name]
    gaps = (one for one in found if one.kind == MISSING_DATA.name and (one.ptids or one.scrs))
    unchecked = list(dict.fromkeys(one.summary for one in gaps))
    nothing_known = bool(unchecked) and not rows
    unknown = _UNCHECKED if nothing_known else _unknown(rows)
    return Estimate(
        assumption=market.assumption,
        exposure=None if unknown else str(total_of(row.amount for row in rows)),
        exposure_range=exposure.unbounded("the missing data") if nothing_known else _whole_range(rows),
        unchecked=unchecked,
        unknown=unknown,
        not_estimated=sum(row.outcome == "review" for row in rows),
        findings=rows,
        inferred=[_inferred_month(one) for one in market.before.values() if month in (None, one.month)],
    )


def estimated_what_if(
    held: WhatIfHistory,
    facts: Sequence[Fact],
    *,
    keep_published: bool = False,
    own_months: Sequence[str] | None = None,
) -> WhatIf:
    """A what-if in the inferred market."""
    market = InferredMarket(held, facts, own_months)
    asked = suppose(market.what_if, facts, keep_published=keep_published)
    before, after = (
        {one.id: market.estimated(one, supposed=supposed) for one in history.findings() if _suppliers_own(one)}
        for history, supposed in ((asked.actual, False), (asked.supposed, asked.supposed is not asked.actual))
    )
    either = sorted((before | after).values(), key=lambda one: (one.month, one.kind, one.party, one.subject))
    differing = [one.id for one in either if before.get(one.id) != after.get(one.id)]
    afterwards = [after[id_] for id_ in differing if id_ in after]
    return WhatIf(
        **dict(FindingChanges.of([FindingChange.between(before.get(id_), after.get(id_)) for id_ in differing])),
        estimate=True,
        prices=[
            one
            for one in asked.prices
            if not any(market.lacks_prices(one.month, one.zone, side) for side in (False, True))
        ],
        cleared_again=asked.cleared_again,
        assumption=market.assumption,
        exposure_range=_whole_range(afterwards),
        unknown=_unknown([*afterwards, *(before[id_] for id_ in differing if id_ in before)]),
    )
