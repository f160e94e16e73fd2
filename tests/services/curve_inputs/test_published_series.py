"""Fuel prices, indices and LBMPs as their publishers export them."""

import zipfile
from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest

from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.fuel_prices import read_fuel_prices
from capwatch.services.curve_inputs.indices import read_indices
from capwatch.services.curve_inputs.lbmp import read_lbmps
from capwatch.services.curve_inputs.review_files import read_terms
from capwatch.services.curve_inputs.series import SeriesFile
from capwatch.services.tables.options import DEFAULTS, ReadOptions
from capwatch.tariff.curve_reset.marginal_cost import midnight
from capwatch.tariff.curve_reset.net_revenue import PRICE_SCALE
from capwatch.tariff.exact import exact
from support.files import saved, workbook
from support.services import ROOT

REVIEW = ROOT / "examples/curves/review.toml"
PLANT = read_terms(REVIEW, DEFAULTS).plant
HENRY_HUB = "Henry Hub Natural Gas Spot Price"
GAS = {
    "own, with a gap": "date,fuel,price\n2024-10-31,gas,2.50\n2024-11-01,gas,",
    "units column": "date,fuel,price,units\n2024-10-31,gas,0.25,$/therm",
    "a column a fuel": "date,gas,oil\n2024-10-31,2.50,16\n2024-11-01,,17",
    "FRED": "observation_date,DHHNGSP\n2024-10-31,2.50\n2024-11-01,",
    "older FRED": "DATE,DHHNGSP\n2024-10-31,2.50\n2024-11-01,.",
    "EIA": f"{HENRY_HUB}\nSource: EIA\nDay,{HENRY_HUB} Dollars per Million Btu\n11/01/2024,\n10/31/2024,2.5",
    "EIA's API": f"period,area-name,series-description,value,units\n2024-10-31,NA,{HENRY_HUB},2.5,$/MMBTU",
    "EIA's API, with futures": "period,series,series-description,value,units\n"
    f"2024-11-01,RNGC1,Natural Gas Futures Contract 1,9,$/MMBTU\n2024-10-31,RNGWHHD,{HENRY_HUB},2.5,$/MMBTU",
    "EIA's table of series": "Natural Gas Spot and Futures Prices (NYMEX)\nSeries Key,RNGC1.D,NGL.D,RNGWHHD.D\n"
    f"Day,Natural Gas Futures Contract 1 $/MMBTU,Natural Gas Liquid Composite Price $/MMBTU,{HENRY_HUB} $/MMBTU\n"
    "11/1/2024,9,8,\n10/31/2024,9,,2.5",
    "EIA's workbook": workbook(
        {
            "Contents": [["Workbook Contents"], ["Release Date:", "11/6/2024"]],
            "Data 1": [
                ["Back to Contents", f"Data 1: {HENRY_HUB} (Dollars per Million Btu)"],
                ["Sourcekey", "RNGWHHD"],
                ["Date", f"{HENRY_HUB} (Dollars per Million Btu)"],
                [date(2024, 10, 31), 2.5],
                [date(2024, 11, 1), "#N/A"],
            ],
        }
    ),
}


def price(capwatch, content, fuel="gas", name=None, plant=PLANT, **options):
    files = [SeriesFile(saved(capwatch, "series", content), name)]
    return read_fuel_prices(files, plant, ReadOptions(**options)).on(fuel, date(2024, 11, 1), 5)


@pytest.mark.parametrize("form", GAS)
def test_a_gap_is_served_by_the_price_before_it(capwatch, form):
    assert price(capwatch, GAS[form]) == exact(Decimal("2.5"))


@pytest.mark.parametrize(
    "rows",
    [
        "Month,gas\nNov 2024,3\nOct 2024,2",
        "period,gas\n2024-11,3\n2024-10,2",
        "Date,gas\n2024-09-15,1\n2024-10-15,2\n2024-11-15,3",
        "Week of,gas\n11/08/2024,4\n11/01/2024,3\n10/25/2024,2",
    ],
)
def test_an_average_holds_for_each_day_of_its_month_or_week(capwatch, rows):
    prices = read_fuel_prices([SeriesFile(saved(capwatch, "series", rows))], PLANT, DEFAULTS)
    assert [prices.on("gas", day, 1) for day in (date(2024, 10, 24), date(2024, 11, 1))] == [2, 3]


def test_two_series_are_not_mixed_as_one_fuel(capwatch):
    content = "Date,Gas at Transco,Gas at Iroquois\n2024-10-31,2,\n2024-11-01,,7"
    with pytest.raises(UserError, match="could each be gas; pick one, as in --column 'Gas at Transco=gas'"):
        price(capwatch, content)
    assert price(capwatch, content, columns={"Gas at Transco": "gas"}) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("observation_date,DHHNGSP_NBD20200101\n2024-11-01,120", "FRED's index of a series"),
        ("period,series-description,value\n2024-11-01,Natural Gas Futures Contract 1,3", "not a spot price"),
        ("Year,gas\n2024,3", "too coarse"),
        ("observation_date,DHHNGSP\n2024-11-01,.", "has no prices"),
    ],
)
def test_a_series_of_something_else_is_refused(capwatch, content, cause):
    with pytest.raises(UserError, match=cause):
        price(capwatch, content, name="gas")


def test_an_index_may_have_its_year_and_month_in_two_columns(capwatch):
    content = "Series ID,Year,Period,Value\nWPU1,2023,M12,100\nWPU1,2023,M13,99\nWPU1,2024,M01,101"
    files = [SeriesFile(saved(capwatch, "series", content), "materials")]
    values = read_indices(files, read_terms(REVIEW, DEFAULTS), DEFAULTS)["materials"]
    assert [(*one.period, one.value) for one in values] == [(2023, 12, "monthly", 100), (2024, 1, "monthly", 101)]


def test_a_series_that_does_not_say_its_fuel_must_be_named(capwatch):
    content = "observation_date,XYZ\n2024-11-01,3"
    with pytest.raises(UserError, match="--fuel gas=FILE"):
        price(capwatch, content)
    assert price(capwatch, content, "oil", name="oil") == 3


@pytest.mark.parametrize("header", ["DHOILNYH", "New York Harbor No. 2 Heating Oil Spot Price (Dollars per Gallon)"])
def test_a_price_by_the_gallon_needs_a_heat_content(capwatch, header):
    content = f"Date,{header}\n2024-11-01,2.10"
    with pytest.raises(UserError, match="mmbtu_per_gallon"):
        price(capwatch, content, "oil")
    oil = PLANT.backup_fuel.model_copy(update={"mmbtu_per_gallon": Decimal("0.14")})
    assert price(capwatch, content, "oil", plant=PLANT.model_copy(update={"backup_fuel": oil})) == 15


def test_indices_may_be_series_from_fred(capwatch):
    def monthly(last_year, this_year):
        values = {2024: last_year, 2025: this_year}
        return "".join(f"{year}-{n:02}-01,{values[year] if n < 6 else 999}\n" for year in values for n in range(1, 13))

    series = {
        "materials": monthly(100, 104),
        "turbines": monthly(100, 110),
        "wages": "2022-01-01,.\n2023-01-01,100\n2024-01-01,102\n",
        "deflator": "2024-01-01,99\n2024-04-01,100\n2025-01-01,101\n2025-04-01,105\n2025-07-01,999\n",
    }
    files = {
        name: saved(capwatch, f"{n}.csv", f"observation_date,ID{n}\n{rows}")
        for n, (name, rows) in enumerate(series.items())
    }
    flags = [
        *(f"--indices={name}={path}" for name, path in files.items()),
        "--final-after=4",
        "--final-after=deflator=3",
    ]
    done = capwatch.run("curve", "gross-cost", REVIEW, "--year", 2026, "--explain", *flags)
    # By October 1, May is final after four months and the second quarter after three.
    # 0.25 × 4% + 0.30 × 10% + 0.25 × 2% + 0.20 × 5% = 5.5%.
    assert "(1 + 5.5%)" in done.out, done.err
    assert "quarterly index deflator" in done.err


def lbmps(*paths):
    return [(start, price // PRICE_SCALE) for start, _, price in read_lbmps(paths, "J", DEFAULTS)]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "Time Stamp,PTID,LBMP\n2024-07-01 00:00,61752,48"),
        ("a.csv", "Time Stamp,Region,LBMP\n2024-07-01 00:00,WEST,48"),
        ("a.csv", "Zone A prices\nTime Stamp,LBMP\n2024-07-01 00:00,48"),
        ("lbmp_zone_a.csv", "Time Stamp,LBMP\n2024-07-01 00:00,48"),
        ("a.xlsx", workbook({"WEST": [["Time Stamp", "LBMP"], ["2024-07-01 00:00", 48]]})),
        ("dam_LI.csv", "Time Stamp,LBMP\n2024-07-01 00:00,48"),
        ("a.csv", "PJM proxy\nTime Stamp,LBMP\n2024-07-01 00:00,48"),
        ("a.csv", "Time Stamp,LBMP\n2024-07-01 00:00,48\nSource: NYISO zone A"),
    ],
    ids=["ptid", "unknown header", "title", "file", "sheet", "short name", "external", "footnote"],
)
def test_another_zones_lbmps_are_not_the_plants(capwatch, name, content):
    with pytest.raises(UserError, match="no LBMP for Load Zone J"):
        lbmps(saved(capwatch, name, content))


def test_a_ptid_picks_the_zones_rows(capwatch):
    content = "Time Stamp,PTID,LBMP\n2024-07-01 00:00,61752,48\n2024-07-01 00:00,61761,30"
    assert lbmps(saved(capwatch, "a.csv", content)) == [(midnight(date(2024, 7, 1)), 30)]


@pytest.mark.parametrize("header", ["Time Zone", "Eastern Date Hour Time Zone", "TZ", "Zone"])
def test_a_column_of_edt_and_est_tells_the_repeated_hour_apart(capwatch, header):
    content = f"Time Stamp,{header},LBMP\n2024-11-03 01:00,EST,2\n2024-11-03 01:00,EDT,1"
    start = midnight(date(2024, 11, 3))
    assert lbmps(saved(capwatch, "a.csv", content)) == [(start + 3600, 1), (start + 7200, 2)]


@pytest.mark.parametrize(
    ("header", "cell"), [("Hour Ending", 2), ("HE", "02:00"), ("Hour Beginning", 1), ("Time", "1:00")]
)
def test_the_hour_may_stand_beside_the_date(capwatch, header, cell):
    content = f"Date,{header},LBMP\n2024-07-01,{cell},30"
    assert lbmps(saved(capwatch, "a.csv", content)) == [(midnight(date(2024, 7, 1)) + 3600, 30)]


def test_a_title_that_says_utc_is_not_overlooked(capwatch):
    with pytest.raises(UserError, match="row 1 says 'All times in UTC'"):
        lbmps(saved(capwatch, "a.csv", "All times in UTC\nTime Stamp,LBMP\n2024-07-01 04:00,30"))


def test_a_folder_for_each_zone(tmp_path):
    for zone, hour in (("WEST", 1), ("NYC", 2)):
        (tmp_path / zone).mkdir()
        (tmp_path / zone / "july.csv").write_text(f"Time Stamp,LBMP\n2024-07-01 0{hour}:00,{hour}")
    assert [price for _, price in lbmps(tmp_path)] == [2]


def test_folders_and_archives_are_read_to_any_depth(tmp_path):
    def day(number):
        return f"Time Stamp,Name,LBMP\n2024-07-0{number} 00:00,N.Y.C.,{number}"

    (folder := tmp_path / "2024" / "07").mkdir(parents=True)
    (folder / "1.csv").write_text(day(1))
    (folder / "README.txt").write_text("Downloaded from NYISO.")
    (folder / "up").symlink_to(tmp_path)
    with zipfile.ZipFile(inner := BytesIO(), "w") as archive:
        archive.writestr("july/2.csv", day(2))
    with zipfile.ZipFile(tmp_path / "2024" / "all.zip", "w") as archive:
        archive.writestr("july.zip", inner.getvalue())
    assert [price for _, price in lbmps(tmp_path)] == [1, 2]
