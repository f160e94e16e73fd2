"""Resources, zones, demand curves and the monthly auction."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from capwatch.events.base import KEY_SEPARATOR, DatedFact, Fact, MonthlyFact, Part
from capwatch.events.values import (
    MAX_POINTS,
    MAX_SPAN_MONTHS,
    MW,
    Factor,
    Flag,
    Identifier,
    LoadZone,
    Month,
    Name,
    Outage,
    Price,
    ScrMW,
    Year,
    number,
    whole,
)


class ResourceRegistered(DatedFact):
    """Where a PTID is, and who answers for it."""

    key_fields = ("ptid",)
    type: Literal["resource.registered"] = "resource.registered"
    ptid: Identifier
    kind: Literal["generator", "scr_aggregation", "der_aggregation", "btm_ng", "udr", "external"]
    load_zone: LoadZone | None = None
    responsible_party: Identifier
    name: Name | None = None

    @model_validator(mode="after")
    def _located(self) -> Self:
        if self.kind == "external" and self.load_zone is not None:
            raise ValueError("an external resource has no load_zone")
        if self.kind != "external" and self.load_zone is None:
            raise ValueError(f"load_zone is required for a {self.kind}")
        return self


class UcapQualified(DatedFact):
    """How much a resource may sell."""

    key_fields = ("ptid",)
    type: Literal["ucap.qualified"] = "ucap.qualified"
    ptid: Identifier
    ucap_mw: MW
    icap_mw: MW | None = None


class AffiliationDeclared(DatedFact):
    """Two parties are Affiliated Entities."""

    key_fields = ("party", "affiliate")
    type: Literal["affiliation.declared"] = "affiliation.declared"
    party: Identifier
    affiliate: Identifier

    @property
    def key(self) -> str:
        return KEY_SEPARATOR.join(sorted((self.party, self.affiliate)))


class ZoneProposed(Fact):
    """The ISO proposed a New Capacity Zone in an ICAP Demand Curve Reset Filing Year."""

    key_fields = ("zone",)
    type: Literal["zone.proposed"] = "zone.proposed"
    zone: Identifier
    load_zones: tuple[LoadZone, ...] = Field(min_length=1, max_length=11)
    filing_year: Year

    @property
    def span(self) -> tuple[str, None]:
        return f"{self.filing_year - 1}-05", None


class ZoneStarted(DatedFact):
    """A proposed New Capacity Zone has its own price from this month."""

    key_fields = ("zone",)
    type: Literal["zone.started"] = "zone.started"
    zone: Identifier
    mitigated: Flag = True


class DemandCurvePosted(DatedFact):
    """A zone's requirement and curve. Prices are in ICAP terms and default to the tariff's tables."""

    topic = "capwatch.auctions"
    key_fields = ("zone",)
    reference = True
    type: Literal["demand_curve.posted"] = "demand_curve.posted"
    zone: Identifier
    ucap_requirement_mw: Annotated[Decimal, number("0.001", 1_000_000, "MW")]
    reference_price: Annotated[Decimal, number("0.001", 100_000, "$/kW-month")] | None = None
    max_price: Price | None = None
    zero_crossing_pct: Annotated[Decimal, number("100.001", 1_000, "percent of the requirement")] | None = None
    derating_factor: Outage = Decimal(0)
    accreditation_factor: Factor = Decimal(1)

    @model_validator(mode="after")
    def _capped_above_reference(self) -> Self:
        if self.reference_price is not None and self.max_price is not None and self.max_price < self.reference_price:
            raise ValueError(f"max_price ({self.max_price}) is below reference_price ({self.reference_price})")
        return self


def _check_named_mw(scr_mw: dict[str, Decimal], total: Decimal) -> None:
    if (named := sum(scr_mw.values())) > total:
        raise ValueError(f"scr_mw names {named} MW, more than the {total} MW in all")


class CapacityCertified(MonthlyFact):
    """UCAP that was sold or self-supplied before the spot auction."""

    topic = "capwatch.offers"
    key_fields = ("ptid", "via", "buyer", "transaction")
    type: Literal["capacity.certified"] = "capacity.certified"
    ptid: Identifier
    via: Literal["capability_period_auction", "monthly_auction", "bilateral", "self_supply"]
    buyer: Identifier | None = None
    transaction: Identifier | None = None
    mw: MW
    scr_mw: ScrMW | None = None

    @model_validator(mode="after")
    def _names_no_more_than_it_sells(self) -> Self:
        if self.scr_mw:
            _check_named_mw(self.scr_mw, self.mw)
        return self


class Point(Part):
    """One block of an offer. Blocks are not cumulative."""

    mw: MW
    price: Price


class OfferSubmitted(MonthlyFact):
    """An offer into the ICAP Spot Market Auction."""

    topic = "capwatch.offers"
    key_fields = ("ptid", "offer")
    type: Literal["offer.submitted"] = "offer.submitted"
    ptid: Identifier
    offer: Identifier | None = None
    party: Identifier | None = None
    points: tuple[Point, ...] = Field(max_length=MAX_POINTS)
    scr_mw: ScrMW | None = None

    @model_validator(mode="after")
    def _names_no_more_than_it_offers(self) -> Self:
        if self.scr_mw:
            _check_named_mw(self.scr_mw, sum((point.mw for point in self.points), Decimal(0)))
        return self


_Excess = Annotated[Decimal, number(0, 1_000, "percent of the requirement")]


class AuctionCleared(MonthlyFact):
    """The month's spot auction has run. `offers` says how many offers it covers.

    `excess_mw` and `excess_pct` are what each zone bought beyond its requirement. Only estimates use them.
    """

    topic = "capwatch.auctions"
    type: Literal["auction.cleared"] = "auction.cleared"
    prices: Annotated[dict[Identifier, Price], Field(max_length=50)] | None = None
    offers: Annotated[int, whole(0, 1_000_000)] | None = None
    excess_mw: Annotated[dict[Identifier, MW], Field(max_length=50)] | None = None
    excess_pct: Annotated[dict[Identifier, _Excess], Field(max_length=50)] | None = None


class AwardPublished(MonthlyFact):
    """What the ISO awarded to one offer."""

    topic = "capwatch.auctions"
    key_fields = ("ptid", "offer")
    type: Literal["award.published"] = "award.published"
    ptid: Identifier
    offer: Identifier | None = None
    mw: MW


class PriceProjected(Fact):
    """The ISO's projection of spot prices, for one SCR, one new entrant or one external sale."""

    key_fields = ("scr", "ptid", "sale")
    type: Literal["price.projected"] = "price.projected"
    scr: Identifier | None = None
    ptid: Identifier | None = None
    sale: Identifier | None = None
    prices: dict[Month, Price] = Field(min_length=1, max_length=MAX_SPAN_MONTHS)

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        if sum(getattr(self, name) is not None for name in self.key_fields) != 1:
            raise ValueError("exactly one of scr, ptid and sale is required")
        return self

    @property
    def key(self) -> str:
        """The subject, then which field names it."""
        name = next(name for name in self.key_fields if getattr(self, name) is not None)
        return f"{getattr(self, name)}{KEY_SEPARATOR}{name}"
