import pytest

from support.services import ROOT

EXAMPLES = ROOT / "examples/curves"
HEADER = "index,period,value,status,published\n"


@pytest.fixture
def escalate(capwatch, tmp_path):
    """$100 for 2025/26, with one index for all four components."""

    def run(rows, year=2026, more="", weight="0.25"):
        components = ("materials", "turbine", "labor", "general")
        lines = [f'{name} = {{ index = "X", weight = {weight}{more} }}' for name in components]
        terms = 'zone = "NYC"\nfirst_year = 2025\nlevel_of_excess_pct = 102\ngross_cost = 100\n[escalation]\n'
        (tmp_path / "review.toml").write_text(terms + "\n".join(lines))
        (tmp_path / "x.csv").write_text(HEADER + "".join(f"x,{row}\n" for row in rows))
        return capwatch.run(
            "curve", "gross-cost", tmp_path / "review.toml", "--year", year, "--indices", tmp_path / "x.csv"
        )

    return run


def field(done, name="gross cost"):
    assert done.code == 0, done.err
    return next(line.split()[-1] for line in done.out.splitlines() if line.startswith(name))


def test_the_four_changes_are_weighted_and_added(capwatch):
    answer = capwatch(
        "curve", "gross-cost", EXAMPLES / "review.toml", "--year", 2026, "--indices", EXAMPLES / "indices.csv"
    )
    assert answer["changes"] == {"materials": "0.04", "turbine": "0.06", "labor": "0.03", "general": "0.025"}
    # 0.25 × 4% + 0.3 × 6% + 0.25 × 3% + 0.2 × 2.5% = 4.05%, on the tariff's $222.73.
    assert (answer["escalation_factor"], answer["gross_cost"], answer["inflation_rate"]) == (
        "0.0405",
        "231.75",
        "0.025",
    )


ANNUAL = ["2022,90,final,2023-06-01", "2023,100,final,2024-06-01", "2024,110,final,2025-06-01"]


def test_every_year_is_escalated_from_the_baseline_and_inflation_from_the_year_before(escalate):
    done = escalate([*ANNUAL, "2025,132,final,2026-06-01"], 2027)
    assert (field(done), field(done, "inflation rate")) == ("132.00", "0.2")


def test_last_years_file_gives_last_years_cost_with_a_warning(escalate):
    fresh, stale = escalate(ANNUAL, 2026), escalate(ANNUAL, 2027)
    assert (field(fresh), field(stale), fresh.err) == ("110.00", "110.00", "")
    assert "'X' has no later value on 2026-10-01 than a year before (2024)" in stale.err


def test_the_first_year_has_only_an_inflation_rate(escalate):
    done = escalate(["2022,80,final,2023-06-01", *ANNUAL[1:]], 2025)
    assert (field(done), field(done, "inflation rate")) == ("100.00", "0.25")


@pytest.mark.parametrize(
    ("row", "gross_cost"),
    [
        ("2024,120,final,2025-10-01", "120.00"),
        ("2024,120,final,2025-10-02", "110.00"),
        ("2024,120,preliminary,2025-09-01", "110.00"),
        ("2025,120,preliminary,2025-09-01", "110.00"),
        ("2023,88,final,2025-06-01", "125.00"),
    ],
)
def test_only_what_was_final_on_october_1_counts(escalate, row, gross_cost):
    assert field(escalate([*ANNUAL, row])) == gross_cost


def test_the_baseline_is_the_year_of_what_was_final_at_the_filing(escalate):
    late = ["2022,88,final,2023-06-01", "2023,100,final,2024-10-02", "2024,110,final,2025-06-01"]
    assert field(escalate(late)) == "125.00"


def test_a_quarter_is_compared_with_the_same_quarter_of_the_baseline_year(escalate):
    rows = ["2024-Q1,50,final,2024-06-01", "2024Q2,100,final,2024-11-01", "Q2 2025,103,final,2025-09-01"]
    assert field(escalate(rows)) == "103.00"


def test_three_months_are_averaged_even_across_a_new_year(escalate):
    then = ["2023-11,99,final,2024-07-01", "2023-12,100,final,2024-08-01", "2024-01,101,final,2024-09-01"]
    now = ["2024-11,104,final,2025-07-01", "Dec 2024,105,final,2025-08-01", "2025 M01,109,final,2025-09-01"]
    assert field(escalate([*then, "2024-10,500,final,2025-06-01", *now])) == "106.00"


def test_a_successor_index_is_given_its_baseline_year(escalate):
    rows = ["2023,200,final,2025-06-01", "2024,210,final,2025-06-01"]
    assert "was final on 2024-10-01" in escalate(rows).err
    assert field(escalate(rows, more=", baseline_year = 2023")) == "105.00"


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (["2024-Q1,50,final,2024-06-01", "2025-Q2,51,final,2025-09-01"], {}, "'X' for 2024-Q2"),
        (["2024-01,50,final,2024-06-01", "2025-01,51,final,2025-09-01"], {}, "three monthly values"),
        ([*ANNUAL, "2024-Q1,5,final,2025-01-01"], {}, "row 5: the frequency"),
        ([*ANNUAL, "2024,111,final,2025-06-01"], {}, "row 5: the value differs"),
        (["2023,0,final,2024-06-01"], {}, "row 2: expected value from"),
        (["H1 2023,1,final,2024-06-01"], {}, "row 2: expected a period"),
        (ANNUAL, {"weight": "0.2"}, "add up to 0.8"),
        (ANNUAL, {"year": 2029}, "covers 2025/26 to 2028/29"),
        (ANNUAL, {"more": ", wieght = 1"}, "did you mean 'weight'"),
        (ANNUAL, {"more": ",,"}, "line 6"),
    ],
)
def test_bad_input_is_refused_with_its_cause(escalate, rows, options, cause):
    done = escalate(rows, **options)
    assert done.code == 1
    assert cause in done.err
