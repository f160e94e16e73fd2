"""What stands around and among a table's rows: other auctions, stray units, totals and footers."""

import re
import zipfile
from io import BytesIO

import pytest
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from capwatch.services.tables.limits import UnreadableFile
from support.files import notes, refusal, stated, workbook

ENROLLED = "SCR,PTID,From,UCAP (kW),Minimum payment\nA,1,2025-11,400,9\nB,1,2025-11,250,4\n"
OFFERS = [["Month", "PTID", "MW", "Price"], ["Nov-25", 1, 1, 4], ["Nov-25", 1, 2, 9]]
PRICES = "Month,NYCA,NYC\n2025-11,3,9\n"


@pytest.mark.parametrize(
    "text",
    [
        "Month,Auction,Zone,Price\n2025-11,Strip,NYC,7\n2025-11,Spot,NYC,9\n2025-11,Monthly Auction,NYC,8",
        "Month,Zone,Strip,Monthly,Spot\n2025-11,NYC,7,8,9",
        "Month,NYC Strip,NYC Monthly,NYC Spot\n2025-11,7,8,9",
        "Month,Zone,Price\n2025-11,NYC,9\n2025-11,Average,6",
        "Month,Zone,Price\n2025-11,NYC,9\n2025-11,PJM Interconnection,0\n2025-11,External - ISO New England,0",
    ],
)
def test_only_a_zones_spot_price_is_taken(text):
    assert [one["prices"] for one in stated(text)] == [{"NYC": "9"}]
    assert "passed over" in notes(text)[0]


@pytest.mark.parametrize(
    "text", ["Month,Market,Zone,Price\n2025-11,Strip,NYC,7", PRICES + "\nSource: NYISO Monthly Auction results"]
)
def test_prices_that_a_column_or_a_footnote_gives_to_another_auction_are_refused(text):
    with pytest.raises(UnreadableFile, match="spot auction"):
        stated(text)


def test_a_row_that_names_no_auction_is_not_dropped():
    with pytest.raises(UnreadableFile, match="row 3: expected Spot, Monthly or Strip under 'Auction'"):
        stated("Month,Auction,Zone,Price\n2025-11,Spot,NYC,9\n2025-11,,LI,7")


def test_a_forecast_is_read_for_a_what_if_or_with_its_type_stated():
    typed = "type,month,NYC\nauction.cleared,2025-11,9"
    assert len(stated(PRICES, "forecast.csv", supposed=True)) == len(stated(typed, "forecast.csv")) == 1


@pytest.mark.parametrize("below", [",,kW,$/kW-month", "\nNote: UCAP is in kW"])
def test_a_unit_below_the_rows_stops_the_whole_table(below):
    assert "says kW" in refusal(f"Month,PTID,UCAP,Price\n2025-11,1,250,4\n{below}")


def test_units_are_known_under_any_header_but_a_party_or_a_dash_is_no_unit():
    [offer] = stated("Month,PTID,Party,UCAP,Measured in,Price\n2025-11,1,GW,250,kW, $-   ")
    assert (offer["party"], offer["points"]) == ("GW", [{"mw": "0.25", "price": "0"}])


@pytest.mark.parametrize(
    "last",
    [
        "Totals,1,,650,",
        "All SCRs,,,650,",
        "Weighted average,,,,7.1",
        "Total,1,2025-11,650,9",
        "Report generated 11/03/2025 10:00\nPage 1 of 1",
        "Winter 2025-26",
    ],
)
def test_totals_and_footers_are_passed_over(last):
    assert [one["scr"] for one in stated(ENROLLED + last)] == ["A", "B"]
    assert "passed over" in notes(ENROLLED + last)[0]


def test_an_scr_called_total_is_kept_and_a_footnotes_mark_is_not_part_of_a_number():
    assert stated(ENROLLED + "Total,1,2025-11,100*,9\n* provisional")[-1]["ucap_mw"] == "0.1"


def test_an_uncalculated_sum_under_a_column_is_a_total():
    assert len(stated(workbook({"Offers": [*OFFERS, [None, None, "=SUM(C2:C3)"]]}))[0]["points"]) == 2


def test_a_result_of_zero_that_the_formula_cannot_give_is_refused_though_no_calculation_is_asked_for():
    file = BytesIO()
    written = workbook({"Offers": [OFFERS[0], ["Nov-25", 1, 1, "=6+3"]]})
    with zipfile.ZipFile(BytesIO(written)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b'fullCalcOnLoad="1"', b"")
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", xml))
    assert "never calculated" in refusal(file.getvalue())


def test_hidden_rows_and_rules_that_strike_through_are_named():
    def prepare(book):
        book["Offers"].row_dimensions[3].hidden = True
        book["Offers"].conditional_formatting.add("A2:D3", FormulaRule(formula=["$D2>5"], font=Font(strike=True)))

    hidden, struck = notes(workbook({"Offers": OFFERS}, prepare))
    assert ("from row 3" in hidden, "conditional format" in struck) == (True, True)


@pytest.mark.parametrize(
    ("name", "read"),
    [("Old Westbury", True), ("Example Demand Response", True), ("Old offers", False), ("Test 2", False)],
)
def test_a_real_name_does_not_make_a_scratch_sheet(name, read):
    assert len(stated(workbook({"Offers": OFFERS, name: [OFFERS[0], ["Nov-25", 2, 1, 4]]}))) == 1 + read
