"""The MW account of one PTID in one month: the record that the auction and every rule read."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from capwatch.events.base import Fact
from capwatch.events.market import CapacityCertified, ResourceRegistered, UcapQualified
from capwatch.events.suppliers import ExportCertified
from capwatch.events.withholding import ExternalSaleReported, HostLoadDetermined, HostLoadSold, WithholdingDetermined
from capwatch.projections.market.supply import Offer
from capwatch.tariff import control
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.mw_account import ONE_PLACE, MwAllocation
from capwatch.tariff.parameters import Rules
from capwatch.tariff.scr_holdings import Roster, ScrSplit, StatedMw
from capwatch.tariff.trace import Trace

# Where the UCAP figure comes from. "sales" means that nothing states it, so only what was sold is known.
Basis = Literal["qualified", "enrolled", "sales"]
# What a rule may rest on: the MW controlled, those that left the zone, those sold against the qualified ones, or
# those that went into the spot auction.
Topic = Literal["ucap", "exported", "sold", "awarded"]
ConflictName = Literal[
    "award_beyond_offer",
    "export_also_sold",
    "export_beyond_ucap",
    "export_to_other_zone",
    "host_load_also_sold",
    "offered_beyond_ucap",
    "scr_named_beyond_ucap",
]


class Conflict(NamedTuple):
    """Facts that claim the same MW. Each comes with what it says."""

    name: ConflictName
    text: str
    mw: Exact
    facts: Sequence[tuple[Fact, str]]
    bears_on: tuple[Topic, ...] = ()

    def cite(self, trace: Trace, *, confidential: bool = False) -> None:
        trace.reading(ONE_PLACE)
        for fact, says in self.facts:
            trace.input(fact, says, confidential=confidential)


class HostLoad(NamedTuple):
    """A request to sell to the Host Load, with the MW that are approved and why."""

    determined: HostLoadDetermined
    sold: HostLoadSold | None
    mw: Exact
    reason: str


class Withheld(NamedTuple):
    """A determination that stands, with the MW of it that have not come back."""

    determined: WithholdingDetermined
    mw: Exact

    @property
    def icap(self) -> Exact:
        stated = self.determined
        if stated.icap_mw is None or not stated.ucap_mw:
            return self.mw
        return self.mw * exact(stated.icap_mw) / exact(stated.ucap_mw)


_NO_SCRS = Roster()
_NOWHERE = MwAllocation()


@dataclass(slots=True)
class Account:
    """One PTID's MW in one month.

    `placed` always sums to `gross`. The other MW are as the facts state them, and may come to more.
    """

    resource: ResourceRegistered
    zone: str
    qualified: UcapQualified | None
    basis: Basis
    # The UCAP before exports come off it.
    gross: Exact
    enrolled: Roster = field(default_factory=lambda: _NO_SCRS)
    certifications: Sequence[CapacityCertified] = ()
    offers: Sequence[Offer] = ()
    certified: Exact = ZERO
    # Certified MW that an LSE offers back are not offered a second time. `resold` has them, by LSE.
    offered: Exact = ZERO
    resold: Mapping[str, Exact] = field(default_factory=dict)
    external_sales: Sequence[ExternalSaleReported] = ()
    export_certifications: Sequence[ExportCertified] = ()
    host_load: HostLoad | None = None
    withholdings: Sequence[Withheld] = ()
    ineligible_scrs: Sequence[str] = ()
    placed: MwAllocation = _NOWHERE
    conflicts: Sequence[Conflict] = ()

    @property
    def ptid(self) -> str:
        return self.resource.ptid

    @property
    def party(self) -> str:
        """Who answers for the MW this month."""
        return self.resource.responsible_party

    @property
    def ucap(self) -> Exact:
        """The UCAP that stays in the zone, which is what a group controls."""
        return self.gross - self.placed.exported if self.placed.exported else self.gross

    @property
    def price_taking(self) -> Exact:
        """The certified MW that are supply at any price: up to what is qualified, and not offered back."""
        mw = self.placed.certified if self.qualified else self.certified
        return mw - total(self.resold.values()) if self.resold else mw

    @property
    def own_offers(self) -> Sequence[Offer]:
        """The offers that are the supplier's conduct, which an LSE's resale is not."""
        return [offer for offer in self.offers if not offer.resale] if self.resold else self.offers

    @property
    def points(self) -> Mapping[Exact, Exact]:
        """The supplier's offers as one set of points: MW by price."""
        if len(own := self.own_offers) == 1:
            return own[0].points
        points: dict[Exact, Exact] = {}
        for offer in own:
            for price, mw in offer.points.items():
                points[price] = points.get(price, ZERO) + mw
        return points

    @property
    def sold_forward(self) -> Exact:
        """The MW certified through a Capability Period or Monthly Auction."""
        return total(exact(sale.mw) for sale in self.certifications if sale.via in control.FORWARD_AUCTIONS)

    @property
    def reported_exports(self) -> Exact:
        return total(exact(sale.ucap_mw) for sale in self.external_sales)

    @property
    def reported_out_of_nyca(self) -> Exact:
        return total(exact(sale.ucap_mw) for sale in self.external_sales if not sale.destination)

    @property
    def certified_exports(self) -> Exact:
        return total(exact(export.mw) for export in self.export_certifications)

    @property
    def unreported_exports(self) -> Exact:
        """Certified exports that no reported sale accounts for."""
        return max(ZERO, self.certified_exports - self.reported_out_of_nyca)

    def exported_by(self, sale: ExternalSaleReported) -> Exact:
        """The MW of one of its sales that really left. Sales that do not all fit share what does, pro rata."""
        reported, mw = self.reported_exports, exact(sale.ucap_mw)
        return mw if reported <= self.placed.exported else mw * self.placed.exported / reported

    @property
    def determinations(self) -> list[WithholdingDetermined]:
        return [one.determined for one in self.withholdings]

    @property
    def withheld(self) -> Exact:
        """The MW under withholding determinations.

        They may exceed `placed.withheld`: a retired unit's lie outside its qualified UCAP.
        """
        return total(one.mw for one in self.withholdings)

    def claims(self, certifications: Sequence[CapacityCertified] | None = None) -> tuple[StatedMw, StatedMw]:
        """What the certified sales and the supplier's offers come to, and the SCRs that they name."""
        sales, own = self.certifications if certifications is None else certifications, self.own_offers
        certified = self.certified if certifications is None else total(exact(sale.mw) for sale in sales)
        offered = total(offer.mw for offer in own) if self.resold else self.offered
        return (
            StatedMw.of(certified, [sale.scr_mw for sale in sales]),
            StatedMw.of(offered, [offer.event.scr_mw for offer in own]),
        )

    def by_scr(
        self,
        floored: Collection[str],
        rules: Rules,
        *,
        enrolled: Roster | None = None,
        certifications: Sequence[CapacityCertified] | None = None,
    ) -> ScrSplit:
        """Which SCR each MW belongs to, given those with a floor. Another roster, or fewer sales, may stand in."""
        roster = self.enrolled if enrolled is None else enrolled
        ucap = self.gross if self.qualified else roster.whole
        return ScrSplit(roster, floored, self.ineligible_scrs, self.claims(certifications), ucap, rules)

    def cite_resales(self, trace: Trace) -> None:
        """Cites the offers of LSEs as confidential, ahead of anything that would cite them openly."""
        for offer in self.offers:
            if offer.resale:
                trace.input(offer.event, f"{offer.event.month} {offer}", confidential=True)

    def doubt(self, *topics: Topic, trace: Trace | None = None, confidential: bool = False) -> str | None:
        """Why no charge may rest on these figures, if a conflict bears on one. Its facts go into the trace."""
        bearing = [one for one in self.conflicts if any(topic in one.bears_on for topic in topics)]
        if not bearing:
            return None
        if trace is not None:
            self.cite_resales(trace)
            for conflict in bearing:
                conflict.cite(trace, confidential=confidential)
                trace.step(f"At PTID {self.ptid}, {conflict.text}", conflict.mw, confidential=confidential)
        return f"the facts about PTID {self.ptid} conflict"


def doubt_in(
    accounts: Iterable[Account], *topics: Topic, trace: Trace | None = None, reader: Collection[str] | None = None
) -> str | None:
    """Why no charge may rest on these accounts, if a conflict bears on one.

    With a `reader`, the facts of other parties' are confidential.
    """
    doubts = [
        one.doubt(*topics, trace=trace, confidential=reader is not None and one.party not in reader)
        for one in accounts
        if one.conflicts
    ]
    return "; ".join(filter(None, doubts)) or None
