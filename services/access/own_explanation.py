"""A participant's explanation of a finding, worked out again from its own facts and the published prices."""

from capwatch.events.market import AuctionCleared, AwardPublished
from capwatch.projections.engine.context import PERIOD_RULES
from capwatch.projections.engine.findings import KINDS, Finding
from capwatch.projections.status.explanation import StepTaken, Working
from capwatch.projections.status.finding import FindingAnswer
from capwatch.projections.status.later_orders import caution
from capwatch.services.access.own_findings import WITHHELD
from capwatch.services.access.own_market import OwnMarket
from capwatch.services.queries.estimate import InferredMarket
from capwatch.services.queries.findings import ExplainedFinding
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import SUPPOSED, taking_out
from capwatch.tariff.trace import Trace

_REPRODUCED = "These steps use only your own data and the published prices, and they reach the amount in your notice"
_NOT_REPRODUCED = "The steps that rest on other suppliers' offers, or on a decision of the monitor's, are left out"


def judged_by_period(kind: str) -> bool:
    return any(kind in kinds for kinds in PERIOD_RULES.values())


def own_explanation(market: OwnMarket, finding: FindingAnswer, view: View) -> ExplainedFinding:
    """A finding's explanation for a participant.

    `finding` is as the group may know it. The monitor's trace is never read, so no line of it can slip through.
    """
    trace, whole = (Trace(), False) if finding.summary == WITHHELD else _own_trace(market, finding)
    working = Working.of_trace(trace)
    inputs = [one for one in working.inputs if not (one.confidential or one.event.startswith(SUPPOSED))]
    steps = [one for one in working.steps if not one.confidential]
    withheld = sum(one.confidential for one in working.inputs) + len(working.steps) - len(steps) + (not whole)
    if not whole:
        steps += [_said(_NOT_REPRODUCED), *_from_the_notice(finding)]
    elif finding.price_impact is not None:
        steps.insert(0, _said(_REPRODUCED))
    return ExplainedFinding(
        **dict(finding),
        title=KINDS[finding.kind].title,
        readings=working.readings,
        inputs=inputs,
        steps=steps,
        parameters=list(trace.to_data()["parameters"]),
        withheld=withheld,
        position=view.position,
        runs=[],
        prices=[],
        book=[],
        later_orders=caution(view.history, [finding]),
        other_readings=None,
    )


def _own_trace(market: OwnMarket, finding: FindingAnswer) -> tuple[Trace, bool]:
    """The trace, and whether it reaches the finding's terms. If it cannot, it stops where the auction begins."""
    months = market.whole([finding.month], periods=judged_by_period(finding.kind))
    held = market.over(months)
    inferred = InferredMarket(held, (), months)
    own = inferred.what_if(()).finding(finding.id)
    if own and _agrees(own, finding) and not inferred.lacks(own):
        return own.trace, True
    uncleared = taking_out(inferred.as_held(), [AuctionCleared, AwardPublished], finding.month)
    own = held(uncleared).finding(finding.id)
    return own.trace if own and own.outcome == "warning" else Trace(), False


def _agrees(own: Finding, known: FindingAnswer) -> bool:
    terms = {"outcome", "zone", "price_impact", "amount"}
    return FindingAnswer.of(own).model_dump(include=terms) == known.model_dump(include=terms)


def _from_the_notice(finding: FindingAnswer) -> list[StepTaken]:
    return [_said(f"The sum in your notice: {finding.sum.line}", finding.amount)] if finding.sum else []


def _said(text: str, value: str | None = None) -> StepTaken:
    return StepTaken(text=text, value=value, confidential=False)
