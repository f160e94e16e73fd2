"""Months, numbers, zones and the rest, as they are typed and as spreadsheets keep them."""

from datetime import date, datetime

import pytest

from support.files import refusal, refusals, stated, workbook

AWARD = {"type": "award.published", "month": "2025-07", "ptid": "900001", "mw": "10"}
OFFER = {"month": "2025-07", "ptid": "900001", "mw": "10", "price": "5"}
RESOURCE = {"ptid": "1", "from": "2025-05", "kind": "generator", "load_zone": "J", "responsible_party": "P"}
PIVOTAL = {"party": "P", "zone": "NYC", "from": "2025-05", "pivotal": "Y"}
REQUEST = {"type": "scr.data_requested", "scr": "S1", "deadline": "2025-07-15"}
FAILURE = {"ptid": "1", "start": "2025-01-01 00:00", "end": "2025-12-31 00:00", "mw": "1"}
CONTROL = {"party": "P", "ptid": "1", "from": "2025-05", "basis": "ownership"}
CURVE = {"zone": "NYC", "from": "2025-05", "ucap_requirement_mw": 100}
TESTED = {"party": "P", "load_zone": "J", "period": "Summer 2025", "best_hour_mw": "1"}


def table(*rows, delimiter=","):
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    return "".join(delimiter.join(f'"{cell}"' for cell in line) + "\n" for line in lines)


def sheet(row, **formats):
    def prepare(book):
        for header, cell in zip(*book.active.iter_rows(), strict=True):
            cell.number_format = formats.get(header.value, cell.number_format)

    return workbook({"Sheet1": [list(row), list(row.values())]}, prepare)


@pytest.mark.parametrize(
    "month",
    [
        "2025-07",
        "2025-7",
        "2025/07",
        "202507",
        "07/2025",
        "7/2025",
        "Jul-25",
        "JUL 2025",
        "July 2025",
        "2025 July",
        "7/1/2025",
        "07/01/25",
        "7/31/2025",
        "2025-07-01",
        "2025-07-01 00:00:00",
        "7/1/2025 12:00:00 AM",
        "1-Jul-25",
        "July 1, 2025",
        "01.07.2025",
        "31/07/2025",
        "45839",
    ],
)
def test_months(month):
    assert stated(table(AWARD | {"month": month})) == [AWARD]


@pytest.mark.parametrize("month", [date(2025, 7, 1), datetime(2025, 7, 31), 45839, 202507])  # noqa: DTZ001
def test_months_in_a_workbook(month):
    assert stated(sheet(AWARD | {"month": month})) == [AWARD]


def test_a_workbook_that_counts_days_from_1904():
    def prepare(book):
        book.epoch = datetime(1904, 1, 1)  # noqa: DTZ001

    rows = [list(AWARD), *(list((AWARD | {"month": month}).values()) for month in (date(2025, 7, 1), 45839 - 1462))]
    assert stated(workbook({"Sheet1": rows}, prepare)) == [AWARD, AWARD]


@pytest.mark.parametrize("month", ["1/7/2025", "25-Jul", "07/25", "25-07-01", "2025.1", "2025", "13/2025", "July", "7"])
def test_months_that_are_not_plain_are_refused(month):
    assert "column 'month'" in refusal(table(AWARD | {"month": month}))


def test_jul_25_that_excel_made_the_25th_of_july_is_refused():
    assert "July 25, 2026 neither starts nor ends" in refusal(sheet(AWARD | {"month": date(2026, 7, 25)}))


def test_the_day_comes_first_on_proof_or_on_request():
    assert stated(table(AWARD | {"month": "1/7/2025"}), dates="dmy") == [AWARD]
    rows = (REQUEST | {"deadline": "3/4/2025"}, REQUEST | {"deadline": "25/4/2025"})
    assert [one["deadline"] for one in stated(table(*rows))] == ["2025-04-03", "2025-04-25"]


def test_an_american_date_is_said_to_be_assumed():
    notes = []
    assert stated(table(REQUEST | {"deadline": "3/4/2025"}), note=notes.append)[0]["deadline"] == "2025-03-04"
    assert "read month first" in notes[0]


def test_a_date_is_refused_where_the_table_speaks_for_either_order():
    rows = [REQUEST | {"deadline": day} for day in ("3/4/2025", "25/4/2025", "4/26/2025")]
    assert "row 2: column 'deadline': ambiguous" in refusal(table(*rows))
    assert "ambiguous" in refusal(table(rows[0], delimiter=";"))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("7/15/2025 2:00 PM", "2025-07-15T14:00:00-04:00"),
        ("2025-01-15 14:00", "2025-01-15T14:00:00-05:00"),
        ("2025-07-15T14:00:00Z", "2025-07-15T14:00:00Z"),
        ("2025-07-15T14:00:00-03:30", "2025-07-15T14:00:00-03:30"),
        ("2025-11-02 01:30 EST", "2025-11-02T01:30:00-05:00"),
    ],
)
def test_a_time_is_new_yorks_unless_it_says_otherwise(written, meant):
    assert stated(table(FAILURE | {"start": written}))[0]["start"] == meant


def test_a_header_may_name_the_time_zone():
    text = table(FAILURE)
    assert stated(text.replace("start", "Start (UTC)"))[0]["start"] == "2025-01-01T00:00:00Z"
    assert "row 1: column 'Start (PST)'" in refusal(text.replace("start", "Start (PST)"))


@pytest.mark.parametrize("time", ["2025-11-02 01:30", "2025-03-09 02:30", "2025-07-15", "2025-07-15 25:00"])
def test_a_time_that_is_not_one_instant_is_refused(time):
    assert "column 'start'" in refusal(table(FAILURE | {"start": time}))


@pytest.mark.parametrize(
    ("delimiter", "price", "meant"),
    [
        (",", "$1,234.50", "1234.5"),
        (",", "$ 1,234", "1234"),
        (",", "1.234", "1.234"),
        (",", "12,5", "12.5"),
        (",", "1.2E+01", "12"),
        (",", ".5", "0.5"),
        (",", "$12.50/kW-month", "12.5"),
        (";", "1.234,50 $", "1234.5"),
        (";", "1\xa0234,5", "1234.5"),
        (";", "0,125", "0.125"),
        (";", "$1,234.50", "1234.5"),
        ("\t", "1.234", "1.234"),
    ],
)
def test_numbers(delimiter, price, meant):
    assert stated(table(OFFER | {"price": price}, delimiter=delimiter))[0]["points"][0]["price"] == meant


@pytest.mark.parametrize(("delimiter", "mw"), [(";", "1,234"), (";", "1.234"), ("\t", "1,234")])
def test_a_separator_is_ambiguous_until_another_cell_or_an_option_settles_it(delimiter, mw):
    def read(price, **options):
        return stated(table(OFFER | {"mw": mw, "price": price}, delimiter=delimiter), **options)[0]["points"][0]["mw"]

    assert "could be 1.234 or 1234" in refusal(table(OFFER | {"mw": mw}, delimiter=delimiter))
    under_comma, under_point = ("1.234", "1234") if "," in mw else ("1234", "1.234")
    assert read("5,5") == read("5", decimal="comma") == under_comma
    assert read("5.5") == read("5", decimal="point") == under_point


def test_an_american_number_is_said_to_be_assumed():
    notes = []
    assert stated(table(AWARD | {"mw": "1.500"}, delimiter="\t"), note=notes.append)[0]["mw"] == "1.5"
    assert "1.500 are read with a decimal point" in notes[0]


def test_a_decimal_comma_among_decimal_points_is_a_slip():
    assert "column 'mw': expected a number with a decimal point" in refusal(table(OFFER | {"mw": "1,23", "price": 5.5}))


@pytest.mark.parametrize("mw", ["ten", "1,23,4", "1.2.3", "10-20", "$10", "10%", "10 MWh", "-", "#N/A", "NaN", "1e999"])
def test_what_is_not_a_quantity_is_refused(mw):
    assert f"got {mw!r}" in refusal(table(OFFER | {"mw": mw}))


@pytest.mark.parametrize("written", ["(1.50)", "-$1.50", "$-1.50", "($1.50)", "$(1.50)", "−1.5"])
def test_negative_numbers(written):
    assert (
        stated(table({"sale": "X", "net_revenue": written}), type="reconfiguration_offer.submitted")[0]["net_revenue"]
        == "-1.5"
    )


def test_a_number_split_by_an_unquoted_comma_is_not_read_as_two():
    text = "month,ptid,mw,price,offer\n2025-07,1,10,5,\n2025-07,2,1,234,5,\n"
    assert "row 3: column 'C': the row has more cells" in refusal(text)
    assert "row 2: column 'E': expected no value" in refusal("month,ptid,mw,price\n2025-07,2,1,234,5\n")


def test_noise_from_a_spreadsheets_arithmetic_is_dropped():
    assert stated(sheet(AWARD | {"mw": 0.1 + 0.2}))[0]["mw"] == "0.3"


@pytest.mark.parametrize(
    ("header", "cell"),
    [("UCAP (MW)", 1.5), ("ucap_mw", 1.5), ("UCAP", 1.5), ("UCAP (kW)", 1500), ("ucap_kw", 1500), ("UCAP in kW", 1500),
     ("UCAP [GW]", 0.0015), ("UCAP", "1500 kW")],
)  # fmt: skip
def test_power_is_converted_to_mw(header, cell):
    assert stated(table({"type": "ucap.qualified", "ptid": 1, "from": "2025-05", header: cell}))[0]["ucap_mw"] == "1.5"


def test_a_price_per_mw_is_converted():
    assert stated("month,ptid,mw,Price ($/MW-month)\n2025-07,1,1,12500\n")[0]["points"][0]["price"] == "12.5"


@pytest.mark.parametrize(
    "headers",
    ["mw,Price ($/kW-year)", "mw,Price ($/MW-day)", "mw,Price (cents)", "mw (kW),price", "MW (cumulative),price",
     "UCAP (MWh),price"],
)  # fmt: skip
def test_a_unit_that_cannot_be_converted_is_refused(headers):
    assert refusal(f"month,ptid,{headers}\n2025-07,1,1,1\n", type="offer.submitted").startswith("file, row 1: column")


def test_percentages():
    assert stated(table(CONTROL | {"share": "25%"}))[0]["share"] == "0.25"
    assert stated(table(CONTROL | {"Share (%)": "25"}))[0]["share"] == "0.25"
    assert "ambiguous: expected 0.5% or 50%" in refusal(table(CONTROL | {"Share (%)": "0.5"}))
    row = CURVE | {"zero_crossing_pct": 1.18, "derating_factor": 0.025}
    [curve] = stated(sheet(row, zero_crossing_pct="0%", derating_factor="0.0%"))
    assert (curve["zero_crossing_pct"], curve["derating_factor"]) == ("118", "0.025")


@pytest.mark.parametrize("ptid", ["900001.0", "900001.00", "900001,0", "900,001", "9.00001E+05", "'900001"])
def test_a_ptid_that_was_taken_for_a_number(ptid):
    assert stated(table(AWARD | {"ptid": ptid})) == [AWARD]


def test_an_id_keeps_its_zeros_and_is_refused_if_it_lost_digits():
    assert stated(table(REQUEST | {"scr": "00123"}))[0]["scr"] == "00123"
    assert stated(sheet(REQUEST | {"scr": 123}, scr="00000"))[0]["scr"] == "00123"
    assert "rounded it" in refusal(table(REQUEST | {"scr": "1.23457E+11"}))
    assert "changed it" in refusal(sheet(REQUEST | {"scr": 1.2345678901234567e17}))
    assert "changed it" in refusal(sheet(REQUEST | {"scr": date(2025, 3, 1)}))


@pytest.mark.parametrize(("written", "meant"), [("Y", True), ("n", False), ("TRUE", True), ("False", False), (1, True)])
def test_flags(written, meant):
    assert stated(table(PIVOTAL | {"pivotal": written}))[0]["pivotal"] is meant
    assert stated(sheet(PIVOTAL | {"pivotal": meant}))[0]["pivotal"] is meant


def test_an_amendments_value_is_a_flag_or_a_number():
    rows = [{"parameter": name, "from": "2025-05", "value": value} for name, value in
            (("scr_floor.applies", "N"), ("notice.days", "1"))]  # fmt: skip
    assert [one["value"] for one in stated(table(*rows))] == [False, "1"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [("New York City", "NYC"), ("Zone J", "NYC"), ("nyc", "NYC"), ("GHIJ", "G-J"), ("G-J Locality", "G-J"),
     ("Long Island", "LI"), ("New York Control Area", "NYCA"), ("Capital Region", "Capital Region")],
)  # fmt: skip
def test_capacity_zones(written, meant):
    assert stated(table(PIVOTAL | {"zone": written}))[0]["zone"] == meant


@pytest.mark.parametrize(
    ("written", "meant"),
    [("Zone J", "J"), ("New York City", "J"), ("N.Y.C.", "J"), ("k", "K"), ("HUD VL", "G"), ("Zone J (NYC)", "J")],
)
def test_load_zones(written, meant):
    assert stated(table(RESOURCE | {"load_zone": written}))[0]["load_zone"] == meant


def test_one_kind_of_zone_is_not_taken_for_the_other():
    assert "covers several load zones" in refusal(table(RESOURCE | {"load_zone": "GHIJ"}))
    assert "not a load zone" in refusal(table(PIVOTAL | {"zone": "Zone G"}))


def test_periods():
    assert stated(table(TESTED | {"period": "winter 2025/26"}))[0]["period"] == "Winter 2025-2026"
    assert len(refusals(table(TESTED | {"period": "Winter 2025"}, TESTED | {"period": "Winter 2025-27"}))) == 2


def test_a_formula_that_was_never_calculated_is_not_an_empty_cell():
    assert "column 'share': expected a formula's result" in refusal(sheet(CONTROL | {"share": "=1/4"}))


def test_a_cell_merged_down_several_rows_holds_for_each():
    rows = [[*CONTROL, "share"], [*CONTROL.values(), 0.25], ["Q", 1, "2025-05", "ownership"]]
    merged = workbook({"Sheet1": rows}, lambda book: book.active.merge_cells("E2:E3"))
    assert [one["share"] for one in stated(merged)] == ["0.25", "0.25"]
