"""A month's auction calendar: the dates that were stated, and the expected ones for the rest."""

from datetime import date
from typing import NamedTuple

from capwatch.events.close import AuctionScheduled, AuctionStep
from capwatch.events.suppliers import CertificationDeadlineSet
from capwatch.events.withholding import HostLoadDetermined
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.history import History
from capwatch.projections.engine.source import recency
from capwatch.tariff.auction_calendar import STEPS, expected_dates


class AuctionDate(NamedTuple):
    step: AuctionStep
    title: str
    date: date
    stated: bool


def _stated(facts: Facts) -> dict[AuctionStep, date]:
    """The days that the log states for a month's steps.

    An announcement ranks above a date that is only mentioned, and below the deadline that the rules apply.
    """
    stated: dict[AuctionStep, date] = {}
    for determined in sorted(facts.all(HostLoadDetermined).values(), key=recency):
        stated["spot_offers_open"] = determined.auction_opens_on
    stated.update((one.step, one.date) for one in facts.all(AuctionScheduled).values())
    for deadline in facts.all(CertificationDeadlineSet).values():
        stated["certification_deadline"] = deadline.deadline
    return stated


def auction_dates(history: History, month: str) -> list[AuctionDate]:
    """Every step of the month's auction, in the usual order."""
    stated = _stated(Facts(history.fact_cache, month, {}))
    days = expected_dates(month) | stated
    return [AuctionDate(step, title, days[step], step in stated) for step, (title, _) in STEPS.items()]
