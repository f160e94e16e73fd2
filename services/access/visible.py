"""The fields that a participant may see of each answer about its own group. Any other field is blanked.

To show a new field, add it here, once you are sure that no rival's offer can change it.
"""

from collections.abc import Mapping
from functools import cache
from typing import TypeVar, cast, get_args, get_origin

from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.events.entries import Booking, Distribution, Imposition
from capwatch.projections.engine.answers import Answer
from capwatch.projections.ledger.status import Penalty
from capwatch.projections.offer_check import check
from capwatch.projections.shortfalls.suspension import SuspensionStatus
from capwatch.projections.status import (
    account,
    disputes,
    entrant,
    explanation,
    finding,
    later_orders,
    measures,
    overview,
    party,
    resource,
    sale,
    scr,
)
from capwatch.services.queries.booked import BookedLine
from capwatch.services.queries.calendar import CalendarEntry
from capwatch.services.queries.findings import ExplainedFinding
from capwatch.services.queries.ledger import LedgerLine

A = TypeVar("A", bound=Answer)

# A model's own fields. Those that it inherits are listed under its base.
_FIELDS: Mapping[type[Answer], str] = {
    finding.FindingAnswer: "id kind month outcome clause summary party subject zone price_impact amount scrs ptids "
    "parties group blocked sum details",
    finding.SumAnswer: "line",
    explanation.Working: "readings inputs steps",
    explanation.Explanation: "title parameters",
    ExplainedFinding: "later_orders withheld position",
    later_orders.Caution: "text orders findings amount",
    explanation.ReadingUsed: "name clause text",
    explanation.InputUsed: "event type text confidential",
    explanation.StepTaken: "text value confidential",
    scr.ScrStatus: "scr month state reason floor months_cleared months_needed months_counted opening_balance "
    "first_offer earliest_release enrolled ptid party zone ucap_mw clause",
    scr.OpeningBalance: "months_cleared through",
    entrant.FloorStatus: "ptid name party month zone floor_state reason floor window months_left entrant clause",
    entrant.Window: "from_ to",
    entrant.EntrantTerms: "starting_month first_offer added_mw floors annual_growth_mw exemptions missing",
    entrant.SeasonalFloors: "summer winter",
    entrant.ExemptionTest: "met projected must_exceed months_missing",
    entrant.ExemptionRequest: "party requested_on decision_period_on steps result_owed deadlines",
    entrant.RequestDeadline: "what party due done_on",
    resource.ResourceStatus: "kind registered ucap_mw certified_mw offered_mw mitigated must_offer_mw offer_cap "
    "external_sales withholding host_load exemption_request base_points account",
    resource.WithheldMw: "from_ ucap_mw mmu_consulted_on",
    resource.HostLoad: "approved_mw reason",
    account.MwAccount: "party basis ucap_mw certified_mw offered_mw exported_mw host_load_mw withheld_mw "
    "ineligible_mw unoffered_mw sold_beyond_ucap_mw withheld_beyond_ucap_mw conflicts scrs inputs",
    account.MwConflict: "name text mw",
    account.ScrMw: "scr enrolled_mw certified_mw offered_mw unsold_mw floor ineligible",
    account.AccountInput: "event text",
    measures.BasePointStatus: "duty complies contract_since clause",
    measures.MeasureStatus: "measure party ptid description state conduct_on last_day cut_short clause",
    party.GroupStatus: "party month group zones clause",
    party.PartyStatus: "links resources rebuttals",
    party.ZoneControl: "controlled_mw pivotal basis reason determination meets_test threshold_mw below_threshold_mw "
    "requirement_mw mitigated_mw unoffered_mw",
    party.ControlledResource: "ptid party zone ucap_mw controlled_mw mitigated why",
    party.DatedRecord: "party from_ to event",
    party.Affiliation: "affiliate",
    party.Rebuttal: "ptid",
    sale.SaleStatus: "sale month ptid party zone destination from_ to ucap_mw state months_cleared months_in_period "
    "tests safe_harbor finding outcome amount clause",
    sale.SaleTests: "buyout revenue pivotal price_rise",
    sale.BuyoutTest: "met buyout_mw",
    sale.RevenueTest: "external_net_revenue needed",
    sale.PivotalTest: "met determined",
    sale.SafeHarborStatus: "met offer_net_revenue projected_net_revenue requested_on offers_due_on projected_on "
    "mmu_consulted_on mmu_consulted_first",
    SuspensionStatus: "party month state suspended_on reinstated_on",
    overview.Overview: "month mitigated ending_soon",
    overview.Mitigated: "kind subject party ptid zone clause detail since until group",
    check.OfferCheck: "month ptid party complies problems missing cheapest_compliant",
    check.OfferProblem: "kind clause text scrs",
    check.CompliantOffer: "type month ptid offer party points scr_mw",
    check.OfferPoint: "mw price",
    CalendarEntry: "due status party what subject clause done_on days_left",
    Penalty: "finding month kind party parties state amount notified_on imposable_on imposed paid outstanding "
    "distributed blocked backfill disputed",
    LedgerLine: "entry type dated month finding kind account party debit credit balance memo reverses",
    BookedLine: "adjustment adjusts applied_to",
    disputes.Dispute: "finding month party state waits_for opened_at reason settled_amount thread",
    disputes.ThreadStep: "event time step side by reason amount",
}
# Of a finding's `details`.
DETAILS = {"sale", "from", "to", "unoffered_mw", "shortfall_mw", "isp_ucap_mw", "hours", "basis", "conflicts", "remedy"}

_ENVELOPE = "id type time version finding as_of kind month party dated amount"
_TERMS = f"{_ENVELOPE} zone outcome price_impact clause scrs ptids replaces action"
# Of our decisions in the log. One of another type is not shown at all.
DECISIONS: Mapping[type, frozenset[str]] = {
    kind: frozenset(names.split())
    for kind, names in {
        NoticeSent: f"{_TERMS} period_from imposable_on waived text",
        FindingRecorded: f"{_TERMS} parties about summary backfill",
        Imposition: f"{_ENVELOPE} memo reverses notice",
        Booking: f"{_ENVELOPE} memo reverses direction reference on",
        Distribution: f"{_ENVELOPE} memo reverses reference purpose interest interest_until applied_to",
    }.items()
}


@cache
def _blanks(model: type[Answer]) -> Mapping[str, object]:
    """What stands in for each field that is not listed. Null stands in for one that has no empty form."""
    listed = {name for base in model.__mro__ for name in _FIELDS.get(base, "").split()}
    kinds = {name: field.annotation for name, field in model.model_fields.items() if name not in listed}
    empty = {name: get_origin(kind) for name, kind in kinds.items() if type(None) not in get_args(kind)}
    return {name: kind() if (kind := empty.get(name)) in (list, dict) else None for name in kinds}


def _blanked(value: object) -> object:
    if isinstance(value, Answer):
        inner = {name: _blanked(part) for name, part in value if isinstance(part, Answer | list | dict)}
        return value.model_copy(update=inner | dict(_blanks(type(value))))
    if isinstance(value, list):
        return [_blanked(part) for part in value]
    return {key: _blanked(part) for key, part in value.items()} if isinstance(value, dict) else value


def visible(answer: A) -> A:
    """The answer with every field that is not listed blanked, however deep it lies."""
    return cast(A, _blanked(answer))
