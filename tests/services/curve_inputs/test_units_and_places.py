"""A price's unit, place and time zone count wherever the file states them."""

from datetime import UTC, date, datetime

import pytest

from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.fuel_prices import read_fuel_prices
from capwatch.services.curve_inputs.lbmp import read_lbmps
from capwatch.services.curve_inputs.review_files import read_terms
from capwatch.services.curve_inputs.series import SeriesFile
from capwatch.services.tables.options import DEFAULTS
from capwatch.tariff.curve_reset.net_revenue import PRICE_SCALE
from support.services import ROOT


@pytest.fixture
def file(tmp_path):
    def written(text):
        (path := tmp_path / "prices.csv").write_text(text)
        return path

    return written


@pytest.fixture
def gas(file):
    plant = read_terms(ROOT / "examples/curves/review.toml", DEFAULTS).plant
    return lambda text: read_fuel_prices([SeriesFile(file(text))], plant, DEFAULTS).on("gas", date(2024, 11, 1), 7)


@pytest.mark.parametrize(
    "text",
    [
        "date,gas (¢/therm)\n2024-11-01,20",
        "date,gas (Transco Z6)\n2024-11-01,2",
        "date,fuel,price,basis\n2024-11-01,gas,0.2,$/therm",
        "date,fuel,price,unit\n2024-11-01,gas,0.2,therm",
        "observation_date,DHHNGSP_20241106\n2024-10-31,2\n2024-11-01,0",
        "Title:  Henry Hub Natural Gas Spot Price\n\nDATE       VALUE\n2024-10-31  2.00\n2024-11-01     .\n",
        "Date,Henry Hub Spot Price,Natural Gas Futures Contract 1\n2024-11-01,2,2.5",
    ],
)
def test_gas_costs_two_dollars(gas, text):
    assert gas(text) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,gas (EUR/MWh)\n2024-11-01,20", "expected a column in"),
        ("Dollars per therm\ndate,fuel,price\n2024-11-01,gas,0.2", "row 1 says Dollars per therm"),
        ("observation_date,DHHNGSP_PCH\n2024-11-01,2", "rate of change"),
    ],
)
def test_a_figure_in_another_unit_is_refused(gas, text, cause):
    with pytest.raises(UserError, match=cause):
        gas(text)


@pytest.mark.parametrize(
    ("header", "place"),
    [("Bus", "RAVENSWOOD 1"), ("Node ID", "23533"), ("Where", "PJM"), ("Name,PTID", "N.Y.C.,61752")],
)
def test_another_places_lbmp_is_not_the_zones(file, header, place):
    with pytest.raises(UserError, match=r"no LBMP|another zone"):
        read_lbmps([file(f"Time Stamp,{header},LBMP\n11/03/2024 00:00,{place},4\n")], "J", DEFAULTS)


@pytest.mark.parametrize(
    "rows",
    [
        ("01:00,Eastern Standard Time,5", "01:00,Eastern Daylight Time,4"),
        ("01:00,-05:00,5", "01:00,-04:00,4"),
        ("05:00,GMT,4", "06:00,GMT,5"),
        ("01:00,EPT,4", "01:00,EPT,5"),
    ],
)
def test_a_column_of_time_zones_places_the_repeated_hour(file, rows):
    text = "Time Stamp,Clock,LBMP\n" + "".join(f"11/03/2024 {row}\n" for row in rows)
    read = read_lbmps([file(text)], "J", DEFAULTS)
    assert [(datetime.fromtimestamp(start, UTC).hour, price / PRICE_SCALE) for start, _, price in read] == [
        (5, 4),
        (6, 5),
    ]
