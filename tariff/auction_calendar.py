"""The days on which a month's auction is expected to take each step.

The tariff leaves these to the ISO's procedures. The pattern is that of NYISO's announcements for a few months.
"""

from datetime import date

from capwatch.events.calendar import first_day
from capwatch.events.close import AuctionStep
from capwatch.tariff.business_days import business_days_before

# Each step's title, and its business day from the end of the month before. The last business day is the first.
STEPS: dict[AuctionStep, tuple[str, int]] = {
    "certification_deadline": ("Certification deadline, 17:00", 7),
    "reference_prices_posted": ("Reference prices posted", 7),
    "scr_enrollment_opens": ("SCR enrollment opens", 6),
    "spot_offers_open": ("Spot offers open", 5),
    "spot_offers_close": ("Spot offers close", 4),
    "spot_results": ("Spot results posted", 2),
}


def expected_dates(month: str) -> dict[AuctionStep, date]:
    return {step: business_days_before(first_day(month), days) for step, (_, days) in STEPS.items()}
