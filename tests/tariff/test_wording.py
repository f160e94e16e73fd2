from decimal import Decimal

from capwatch.tariff.wording import counted


def test_only_a_count_of_one_is_singular():
    said = [
        counted(*one) for one in ((0, "notice"), (1, "entry"), (2000, "entry"), (2, "day"), (Decimal("1.5"), "hour"))
    ]
    assert said == ["0 notices", "1 entry", "2,000 entries", "2 days", "1.5 hours"]
