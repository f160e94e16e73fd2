import pytest

from capwatch.events.calendar import is_summer, month_range
from capwatch.tariff.citations import MissingData
from capwatch.tariff.curve_reset.seasonal_capacity import AvailableCapacity, StatusChange, seasonal_capacity
from capwatch.tariff.exact import exact
from capwatch.tariff.trace import Trace
from support.services import ROOT

EXAMPLES = ROOT / "examples/curves"
# 1,000 MW of ICAP in summer and 1,100 MW in winter, with a month either side that must not count.
AVAILABLE = {
    month: AvailableCapacity(exact(900), exact("0.1"))
    if is_summer(month)
    else AvailableCapacity(exact(880), exact("0.2"))
    for month in month_range("2022-09", "2025-08")
} | dict.fromkeys(["2022-08", "2025-09"], AvailableCapacity(exact(5), exact(0)))


def change(month, kind, scr=False):
    """60 MW in summer and 120 MW in winter, so a month moves its season's average by 10 or by 20."""
    return StatusChange("GT", month, kind, exact(60), exact(120), scr)


def test_the_ratio_is_of_icap_over_the_36_months():
    whole, _ = seasonal_capacity(2026, AVAILABLE, [], Trace())
    assert (whole.first, whole.last, whole.winter_summer_ratio) == ("2022-09", "2025-08", exact("1.1"))


@pytest.mark.parametrize(
    ("changes", "summer", "winter"),
    [
        ([change("2024-01", "entered")], 1020, 1140),
        ([change("2023-09", "entered")], 1000, 1100),
        ([change("2024-08", "entered")], 1050, 1220),
        ([change("2024-01", "retired")], 980, 1060),
        ([change("2024-01", "mothballed")], 980, 1060),
        ([change("2024-01", "ineligible_forced_outage")], 980, 1060),
        ([change("2024-01", "returned")], 1000, 1100),
        ([change("2024-01", "inactive_reserves")], 1000, 1100),
        ([change("2024-01", "entered", scr=True)], 1000, 1100),
        # It did not remain eligible, so it is taken from January and February, and added nowhere.
        ([change("2024-01", "entered"), change("2024-03", "retired")], 1000, 1060),
        # It did not remain out, so it is put back in January and February.
        ([change("2024-01", "mothballed"), change("2024-03", "entered")], 1000, 1140),
        ([change("2024-01", "mothballed"), change("2024-06", "retired")], 980, 1060),
        # September to December held its 60 and 120 MW, whatever it is rated at when it retires.
        ([change("2024-01", "mothballed"), StatusChange("GT", "2024-06", "retired", exact(0), exact(0))], 980, 1060),
        # The text excepts a return from Inactive Reserves, whatever the file calls it.
        ([change("2022-01", "inactive_reserves"), change("2024-01", "entered")], 1000, 1100),
        ([change("2022-01", "mothballed"), change("2024-06", "retired")], 1000, 1100),
    ],
)
def test_entry_and_exit_adjust_only_their_own_twelve_months(changes, summer, winter):
    whole, periods = seasonal_capacity(2026, AVAILABLE, changes, Trace())
    assert [(one.summer_mw, one.winter_mw) for one in periods] == [(1000, 1100), (summer, winter), (1000, 1100)]
    assert whole.winter_summer_ratio == exact(2200 + winter) / (2000 + summer)


def test_a_month_that_is_not_there_is_named():
    with pytest.raises(MissingData, match="2025-10"):
        seasonal_capacity(2027, AVAILABLE, [], Trace())


def test_the_example_files_give_both_ratios(capwatch):
    files = ("--capacity", EXAMPLES / "capacity.csv", "--changes", EXAMPLES / "changes.csv")
    answer = capwatch("curve", "ratio", "--zone", "NYC", "--year", 2026, *files)
    # (10,150 + 2 × 10,250) ÷ (9,600 + 2 × 9,700), and its inverse.
    assert (answer["winter_summer_ratio"], answer["summer_winter_ratio"]) == ("1.056896552", "0.946166395")
    assert "missing: the available UCAP" in capwatch.run("curve", "ratio", "--zone", "LI", "--year", 2026, *files).err


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("NYC,2024-01,100,0.95", "row 2: expected translation_factor from 0 to 0.5"),
        ("NYC,2024-01,100,0.05\nNYC,2024-01,101,0.05", "row 3: the capacity of 2024-01 differs"),
        (",2024-01,100,0.05\nNYC,2024-02,100,0.05", "row 2: expected a zone"),
    ],
)
def test_a_bad_capacity_row_is_named(capwatch, tmp_path, rows, cause):
    (path := tmp_path / "capacity.csv").write_text(f"zone,month,ucap_mw,translation_factor\n{rows}\n")
    assert cause in capwatch.run("curve", "ratio", "--zone", "NYC", "--year", 2026, "--capacity", path).err


@pytest.mark.parametrize("header", ["zone", "Capacity Zone"])
@pytest.mark.parametrize(("zone", "winter_mw"), [("NYCA", "960"), ("G-J", "960"), ("NYC", "960"), ("LI", "1000")])
def test_an_exit_in_a_locality_counts_once_in_each_zone_around_it(capwatch, tmp_path, header, zone, winter_mw):
    months = "".join(f"{month},1000,0\n" for month in month_range("2022-09", "2025-08"))
    (capacity := tmp_path / "capacity.csv").write_text(f"month,ucap_mw,translation_factor\n{months}")
    rows = "".join(f"{name},GT,2024-01,retired,60,120\n" for name in ("NYC", "G-J"))
    (changes := tmp_path / "changes.csv").write_text(f"{header},resource,month,change,summer_mw,winter_mw\n{rows}")
    answer = capwatch("curve", "ratio", "--zone", zone, "--year", 2026, "--capacity", capacity, "--changes", changes)
    # 120 MW come out of November and December, which are two of six winter months.
    assert answer["periods"][1]["winter_mw"] == winter_mw
