import json
from decimal import Decimal
from pathlib import Path

import pytest

from support.market import amended

# With these, each point of excess costs a tenth of the reference point, and the plant needs $60 a year.
ROUND = ("--zone", "NYC", "--gross-cost", 100, "--net-revenue", 40, "--zero-crossing", 110, "--level-of-excess", 102)


def prices(answer):
    return [answer[season][name] for season in ("summer", "winter") for name in ("reference_price", "max_price")]


def seasonal(capwatch, share, ratio, *more):
    flags = ("--year", 2026, "--summer-share", share, "--winter-summer-ratio", ratio)
    return prices(capwatch("curve", "reference", *ROUND, *flags, *more))


@pytest.mark.parametrize(
    ("zone", "excess", "ratio", "tariff"),
    [
        ("NYCA", "100.52", "1.033", ["5.72", "21.69", "4.33", "16.39"]),
        ("G-J", "101.62", "1.050", ["6.15", "23.25", "5.29", "19.99"]),
        ("NYC", "102.23", "1.057", ["17.37", "41.30", "14.64", "34.83"]),
        ("LI", "103.77", "1.083", ["6.80", "28.16", "8.78", "36.37"]),
    ],
)
def test_the_tariffs_table_for_2025_is_matched_within_two_cents(capwatch, zone, excess, ratio, tariff):
    flags = ("--level-of-excess", excess, "--summer-share", "0.65", "--winter-summer-ratio", ratio)
    ours = prices(capwatch("curve", "reference", "--zone", zone, "--year", 2025, *flags))
    assert max(abs(Decimal(mine) - Decimal(theirs)) for mine, theirs in zip(ours, tariff, strict=True)) <= Decimal(
        "0.02"
    )
    assert not Path(capwatch.db).exists()


def test_each_season_recovers_its_share_at_its_own_excess(capwatch):
    # Summer: 60 × 0.6 ÷ (6 × 0.8), and 150 for 60. Winter: 60 × 0.4 ÷ (6 × 0.5).
    assert seasonal(capwatch, "0.6", "1.03") == ["7.50", "18.75", "8.00", "20.00"]


@pytest.mark.parametrize(
    ("share", "summer", "winter"),
    [("1", "8.13", "4.38"), ("0.65", "8.13", "4.38"), ("0.64", "8.00", "4.50"), ("0", "4.38", "8.13")],
)
def test_a_season_recovers_from_35_to_65_percent(capwatch, share, summer, winter):
    assert seasonal(capwatch, share, "1")[::2] == [summer, winter]  # 60 ÷ (6 × 0.8) = 12.50, times the share.


def test_a_ratio_below_one_adds_nothing_and_its_inverse_goes_to_summer(capwatch):
    # 1 ÷ 0.96 − 1 = 1/24, so summer earns 0.8 − 10/24 = 23/60 and gets 30 ÷ 2.3. Winter gets 30 ÷ 4.8.
    assert seasonal(capwatch, "0.5", "0.96")[::2] == ["13.04", "6.25"]


def test_a_later_review_may_move_the_limits(capwatch):
    limits = {"demand_curve.most_share": "0.8", "demand_curve.least_share": "0.2"}
    capwatch.ingest([amended(name, value, "2026-05") for name, value in limits.items()])
    assert seasonal(capwatch, "0.9", "1")[::2] == ["10.00", "2.50"]


@pytest.mark.parametrize(
    ("ratio", "reference", "maximum"),
    # 60 ÷ (6 × (0.8 + what winter earns)): 0.5; nothing past the zero crossing; and 1 where winter has less.
    # The maximum is 1.5 × 100 ÷ 12 × 1.02 × the ratio.
    [("1.03", "7.69", "13.13"), ("1.2", "12.50", "15.30"), ("0.98", "5.56", "12.50")],
)
def test_before_2025_one_curve_serves_the_year(capwatch, ratio, reference, maximum):
    answer = capwatch("curve", "reference", *ROUND, "--year", "2024/25", "--winter-summer-ratio", ratio)
    assert prices(answer) == [reference, maximum] * 2
    assert answer["seasonal"] is False


def test_an_annual_maximum_says_beside_the_figure_how_sure_it_is(capwatch):
    flags = ("curve", "reference", *ROUND, "--winter-summer-ratio", "1.03", "--year")
    assert "reported to do from 2021/22" in " ".join(capwatch.run(*flags, 2022).out.split())
    assert "plain twelfth" in capwatch(*flags, 2017)["max_price_note"]
    assert capwatch(*flags, 2026, "--summer-share", "0.6")["max_price_note"] is None
    capwatch.ingest([amended("demand_curve.adjusts_maximum", False, "2021-05")])
    assert capwatch(*flags, 2022)["summer"]["max_price"] == "12.50"


@pytest.mark.parametrize(
    ("year", "previous", "established"),
    [
        (2017, 5, "6.25"),
        (2018, 5, "5.60"),
        (2019, 6, "6.25"),
        (2020, 10, "9.20"),
        (2021, 10, "6.25"),
    ],
)
def test_the_collar_holds_from_2018_to_2020(capwatch, year, previous, established):
    flags = ("--year", year, "--winter-summer-ratio", 1, "--previous-reference", previous)
    summer = capwatch("curve", "reference", *ROUND, *flags)["summer"]
    assert (summer["reference_price"], summer["max_price"]) == (established, "12.75" if year == 2021 else "12.50")
    assert summer.get("calculated_reference_price") == ("6.25" if 2018 <= year <= 2020 else None)


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        ("--year 2026", 1, "gross_cost"),
        ("--year 2019 --gross-cost 100 --net-revenue 40", 1, "previous_reference_price"),
        ("--year 2025 --net-revenue 222.73", 1, "covers the gross cost"),
        ("--year 2025 --winter-summer-ratio 1.16", 1, "winter reaches the zero crossing"),
        ("--year 2025 --zone Nowhere", 1, "gross cost of Nowhere"),
        ("--year 2005", 1, "no review before"),
        ("--year 2025 --level-of-excess 1.0223", 2, "like 102.23"),
        ("--year 2025 --summer-share 65", 2, "like 0.65"),
        ("--year 2025/27", 2, "like 2025"),
        ("--year 2025 --events -", 2, "--requirement-mw"),
    ],
)
def test_what_cannot_give_a_curve_is_refused_with_its_cause(capwatch, flags, code, cause):
    usual = ("--zone", "NYC", "--level-of-excess", 102, "--summer-share", "0.65", "--winter-summer-ratio", "1.05")
    done = capwatch.run("curve", "reference", *usual, *flags.split())
    assert done.code == code
    assert cause in done.err


def test_the_explanation_shows_the_readings_and_the_numbers(capwatch):
    flags = ("--year", 2026, "--summer-share", "0.6", "--winter-summer-ratio", "1.03", "--explain")
    text = capwatch.run("curve", "reference", *ROUND, *flags).out
    assert "[demand_curve.ratio_below_one]" in text
    assert "Winter reference point: $60.00 × 0.4 ÷ (6 × 0.5) = $8.00" in text


def test_the_result_is_written_as_events_that_agree_with_their_inputs(capwatch, tmp_path):
    path = tmp_path / "curves.jsonl"
    flags = ("--events", path, "--input-events", path, "--requirement-mw", 9000, "--winter-requirement-mw", 9100)
    seasonal(capwatch, "0.6", "1.03", *flags, "--derating-factor", "0.025")
    names = ("from", "to", "reference_price", "max_price", "ucap_requirement_mw", "derating_factor")
    _, *posted = map(json.loads, path.read_text().splitlines())
    assert [[event[name] for name in names] for event in posted] == [
        ["2026-05", "2026-10", "7.5", "18.75", "9000", "0.025"],
        ["2026-11", "2027-04", "8", "20", "9100", "0.025"],
    ]
    assert capwatch("ingest", path)["accepted"] == 3
    assert capwatch("findings") == []
    from_the_log = capwatch("curve", "reference", "--zone", "nyc", "--year", 2026)
    assert prices(from_the_log) == ["7.50", "18.75", "8.00", "20.00"]
    assert capwatch.run("curve", "reference", "--zone", "NYC", "--year", 2027).code == 2
