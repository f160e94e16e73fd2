from datetime import date, timedelta
from pathlib import Path

import pytest

from capwatch.tariff.curve_reset.marginal_cost import local, midnight
from support.services import ROOT

EXAMPLES = ROOT / "examples/curves"
ONE_DAY = (
    "net-revenue review.toml --from=2024-11-03 --to=2024-11-03 "
    "--day-ahead=one-day/day-ahead.csv --real-time=one-day/real-time.csv"
)
PLANT = """
[plant]
load_zone = "J"
capacity_mw = 100
summer = { output_mw = 100, heat_rate = 10 }
winter = { output_mw = 100, heat_rate = 10 }
primary_fuel = { name = "gas", adder = 0, variable_om = 0, co2 = 0, nox = 0, so2 = 0 }
start_up_cost = 1000
outage_rate = 0.25
real_time_interval = "hour"
rate_schedule_1 = 0
ancillary_adder = { 2025 = 9, 2026 = 2 }
level_of_excess = [{ factor = 1 }]
"""


def price_flags(folder):
    return [f"--{name}={folder / name}.csv" for name in ("day-ahead", "real-time", "fuel")]


def test_the_example_day_has_a_run_in_each_market(capwatch):
    folder = EXAMPLES / "one-day"
    flags = [*price_flags(folder), f"--allowances={folder}/allowances.csv", "--from=2024-11-03", "--to=2024-11-03"]
    command = ("curve", "net-revenue", EXAMPLES / "review.toml", "--year", 2026, *flags)
    # Gas is 2.00 × 1.05 + 0.20, so a MWh costs 9.8 × 2.30 + 1.50 + 0.59 × 25.50 + 0.05 + 0.32 = 39.455, or 43.963.
    # Real time: 210 × (1.01 × 180 − 43.963) ÷ 2 − 5,000. Day-Ahead: 210 × (1.01 × 221.75 − 3 × 39.455) − 5,000.
    assert [(run["start"], run["hours"], run["net_revenue"]) for run in capwatch(*command, "--runs")] == [
        ("2024-11-03T01:00:00-05:00", "0.5", "9472.89"),
        ("2024-11-03T16:00:00-05:00", "3", "17176.53"),
    ]
    answer = capwatch(*command)
    assert (answer["net_energy_revenue"], answer["net_revenue"]) == ("26649.41", None)
    assert "missing: the Day-Ahead LBMP from 2022-09-01 00:00 EDT" in capwatch.run(*command[:-2]).err


def test_a_whole_update_goes_from_the_files_to_the_curves(capwatch, tmp_path):
    # A day either side of the 36 months, which must not count.
    first, last = date(2022, 8, 31), date(2025, 9, 2)
    hours = [local(start) for start in range(midnight(first), midnight(last), 3600)]
    for name, peak in (("day-ahead", 100), ("real-time", 0)):
        rows = (f"{hour:%Y-%m-%d %H:%M},{peak * (hour.hour == 18)}\n" for hour in hours)
        (tmp_path / f"{name}.csv").write_text("start,lbmp\n" + "".join(rows))
    days = (first + timedelta(n) for n in range(0, 1100, 5))
    (tmp_path / "fuel.csv").write_text("date,fuel,price\n" + "".join(f"{day},gas,3\n" for day in days))
    (review := tmp_path / "review.toml").write_text(
        (EXAMPLES / "review.toml").read_text().partition("[plant]")[0] + PLANT
    )
    tables = [f"--{name}={EXAMPLES / name}.csv" for name in ("indices", "capacity", "changes")]
    answer = capwatch("curve", "update", review, "--year=2026", "--summer-share=0.9", *tables, *price_flags(tmp_path))
    # 1,096 days × (100 × 70 − 1,000) × 0.75 ÷ 3 ÷ 100,000 kW = 16.44, and the adder.
    assert (answer["gross_cost"], answer["net_revenue"]) == ("231.75", "18.44")
    # 213.31 × 0.65 ÷ (6 × (1 − 2.23 ÷ 18)), and 213.31 × 0.35 ÷ (6 × (1 − 7.9196552 ÷ 18)).
    assert (answer["summer"]["reference_price"], answer["winter"]["reference_price"]) == ("26.38", "22.22")
    assert [period["starts"] for period in answer["parts"]["net_revenue"]["periods"]] == [365, 0, 366, 0, 365, 0]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--indices=x --gross-cost=1", "not both"),
        ("--fuel=x", "needs all of"),
        ("--changes=x", "needs --capacity"),
        ("--gross-cost=200 --net-revenue=50 --summer-share=0.5", "Missing --winter-summer-ratio"),
    ],
)
def test_each_input_has_exactly_one_source(capwatch, flags, cause):
    done = capwatch.run("curve", "update", EXAMPLES / "review.toml", "--year=2026", *flags.split())
    assert done.code == 2
    assert cause in done.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,fuel,price ($/gal)\n2024-11-01,oil,2.30", "expected a column in $/MMBtu, not in $/gallon"),
        ("date,fuel,price\n2024-11-01,gas,2\n2024-11-01,GAS,3", "row 3: the price of 'GAS' on 2024-11-01 differs"),
    ],
)
def test_a_bad_fuel_file_is_refused(capwatch, tmp_path, text, cause):
    (tmp_path / "fuel.csv").write_text(text)
    assert (
        cause
        in capwatch.run("curve", "net-revenue", EXAMPLES / "review.toml", "--year=2026", *price_flags(tmp_path)).err
    )


@pytest.mark.parametrize(
    ("file", "row", "misspelt", "command"),
    [
        ("indices.csv", "wages,2024", "wage", "gross-cost review.toml --indices"),
        ("changes.csv", "NYC,Harbor", "NYX", "ratio --zone=NYC --capacity=capacity.csv --changes"),
        ("one-day/fuel.csv", "gas,2.00", "gas.", ONE_DAY + " --allowances=one-day/allowances.csv --fuel"),
    ],
)
def test_a_row_under_a_misspelt_name_is_not_dropped_in_silence(
    capwatch, tmp_path, monkeypatch, file, row, misspelt, command
):
    monkeypatch.chdir(EXAMPLES)
    assert capwatch.run("curve", *command.split(), file, "--year=2026").err == ""
    (path := tmp_path / "typed.csv").write_text(Path(file).read_text().replace(row, misspelt + row[row.index(",") :]))
    assert f"{misspelt!r} is passed over" in capwatch.run("curve", *command.split(), path, "--year=2026").err


def test_the_terms_may_spell_their_zone_as_the_tables_do(capwatch, tmp_path):
    (review := tmp_path / "review.toml").write_text(
        'zone = "New York City"\nfirst_year = 2025\nlevel_of_excess_pct = 102.23'
    )
    answer = capwatch("curve", "update", review, "--year=2025", "--summer-share=0.65", "--winter-summer-ratio=1.057")
    assert (answer["zone"], answer["summer"]["reference_price"]) == ("NYC", "17.37")
