"""Titles, headings, labels and remarks that change what a table's rows mean."""

import pytest

from capwatch.services.tables.limits import UnreadableFile
from support.files import notes, refusal, stated, workbook

PRICES = "Month,NYC,LI\n2025-11,9.5,5\n"
NOVEMBER = [{"type": "auction.cleared", "month": "2025-11", "prices": {"NYC": "9.5", "LI": "5"}}]
OFFERS = "Month,PTID,UCAP,Price\nNov-25,1,250,4\n"
ENROLLED = "SCR,PTID,From,UCAP (kW),Minimum payment\nS1,1,May-25,400,9\nS2,1,May-25,300,9\n"


@pytest.mark.parametrize(
    "title",
    [
        "Monthly Auction (not spot)",
        "Non-spot prices",
        "Strip prices for comparison with spot",
        "Monthly Auction\nSee the other tab for spot",
        "Spot price forecast",
        "Spot and monthly auction results",
        "Forward curve",
        "Bilateral prices",
    ],
)
def test_the_word_spot_does_not_make_spot_prices(title):
    with pytest.raises(UnreadableFile, match="does not sound like the spot auction"):
        stated(f"{title}\n{PRICES}")


@pytest.mark.parametrize(
    "title",
    [
        "Spot auction (not the strip)",
        "Monthly spot auction",
        "Spot prices: no estimates",
        "Spot prices net of strip sales",
        "Monthly auction prices are not shown",
    ],
)
def test_an_auction_that_is_set_aside_is_not_the_tables(title):
    assert stated(f"{title}\n{PRICES}") == NOVEMBER


@pytest.mark.parametrize(
    "content",
    [
        f"Spot auction\n{PRICES}\nMonthly auction\n2025-12,1,1",
        f"{PRICES}* Strip\nMONTH,NYC,LI\n2025-12,1,1",
        f"{PRICES}Forecast\n2025-12,1,1",
        "Month,NYC,LI\nStrip\n2025-12,1,1\nSpot\n2025-11,9.5,5",
        "Month,NYC,LI,Notes\n2025-11,9.5,5,lower than the strip\n2025-12,1,1,Monthly auction",
        "Month,Type,NYC,LI\n2025-11,Spot,9.5,5\n2025-11,Monthly,1,1",
        ",Spot,,Strip,\nMonth,NYC,LI,NYC,LI\n2025-11,9.5,5,1,1",
        "Month,NYC (spot),LI (spot),NYC (strip)\n2025-11,9.5,5,1",
        f"{PRICES}2025-12, $-   , $-   ",
    ],
)
def test_only_the_spot_prices_of_a_table_are_read(content):
    assert stated(content) == NOVEMBER
    assert any("passed over, because" in note for note in notes(content))


def test_a_footnote_between_rows_is_no_heading():
    assert [one["month"] for one in stated(f"{PRICES}* estimated\n2025-12,1,1")] == ["2025-11", "2025-12"]


def test_beside_a_sheet_called_spot_monthly_is_an_auction():
    sheets = {name: [["Month", "PTID", "Award MW"], ["Nov-25", name, 5]] for name in ("Monthly", "Spot")}
    assert [one["ptid"] for one in stated(workbook(sheets))] == ["Spot"]
    prices = [line.split(",") for line in PRICES.split()]
    assert len(stated(workbook({"Monthly": sheets["Monthly"], "Spot prices": prices}))) == 2


@pytest.mark.parametrize(
    ("content", "type_name", "field", "names"),
    [
        (ENROLLED + "Total PTID 1,1,May-25,700,9", None, "scr", "S1 S2"),
        (ENROLLED + "Total,1,May-25,700,9\nS3,2,May-25,50,9\nTotal,2,May-25,50,9", None, "scr", "S1 S2 S3"),
        (ENROLLED + "Total Wine,1,May-25,700,9\nTotal,1,May-25,5,9", None, "scr", "S1 S2 Total Wine Total"),
        ("From,LSE,Zone,Share\nNov-25,A,J,33.3%\nNov-25,B,J,66.6%\nNov-25,Total,J,100%", None, "lse", "A B"),
        ("Month,LSE,Zone,MW\nNov-25,A,J,5\nNov-25,B,J,6\nNov-25,All LSEs,J,11", "lse.certified", "lse", "A B"),
        ("Month,SCR,Paid,Eligible\nNov-25,A,1,1\nNov-25,B,2,1\nNov-25,Total,3,2", None, "scr", "A B"),
        ("Month,PTID,Award MW\nNov-25,1,5\nNov-25,Nov Total,5\nNov-25,All,5", None, "ptid", "1"),
        ("SCR,Jul-25,Aug-25,Average\nA,5,6,5.5\nAverage,5,6,5.5", None, "scr", "A"),
    ],
)
def test_a_total_with_every_cell_filled_is_not_an_event(content, type_name, field, names):
    assert " ".join(one[field] for one in stated(content, type=type_name)) == names


@pytest.mark.parametrize("line", ["Count: 1,,,", "Prepared by: Ann,,,10/28/2025", "a) preliminary", "1 row", "Legend:"])
def test_a_reports_last_lines_are_passed_over(line):
    assert len(stated(OFFERS + line)) == 1


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (OFFERS, "offers_kw.csv", "the file's name says kw"),
        (workbook({"Bids (kW)": [line.split(",") for line in OFFERS.split()]}), "file", "the sheet's name says kW"),
        ("Prices in cents per kW-month\n" + OFFERS, "file", "row 1 says cents per kW-month"),
        ("Units: kW\n" + OFFERS.replace("UCAP", "MW"), "file", "expected this header to agree"),
        ("Amounts in $000\nMonth,SCR,Paid,Eligible (USD)\nNov-25,A,100,50", "file", "row 1 says $000"),
        ("Month,PTID,UCAP,Price,Notes\nNov-25,1,250,4,in kW", "file", "the remark states a unit"),
        ("Month,PTID,UCAP,Unit,Price\nNov-25,1,250,kW,4\nDec-25,1,300,,5", "file", "other rows are in kW"),
        (OFFERS + "Dec-25,1,300 kW,5", "file", "other rows are in kW"),
    ],
    ids=["file", "sheet", "cents", "header", "thousands", "remark", "column", "cell"],
)
def test_a_unit_is_not_overlooked_wherever_it_stands(content, name, cause):
    assert cause in refusal(content, name)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("SCR,PTID,From,UCAP (MW),Minimum payment", "row 4: a second header"), (",,,MW,", "row 4: a row of units")],
)
def test_a_row_that_changes_the_columns_is_not_a_bad_row_to_skip(line, cause):
    with pytest.raises(UnreadableFile, match=cause):
        stated(f"{ENROLLED}{line}\nS3,1,May-25,0.4,9")


@pytest.mark.parametrize(
    "content",
    [
        "Month,PTID,Offer,\n,,UCAP (kW),Price\nNov-25,1,250,4",
        "Month,PTID,UCAP,Price\nmonth,number,kW,$/kW-month\nNov-25,1,250,4",
        "Month,PTID,kW 1,Price 1,kW 2,Price 2,Total kW\nNov-25,1,250,4,,,250",
    ],
)
def test_a_header_of_two_rows_and_a_column_of_totals(content):
    assert stated(content)[0]["points"] == [{"mw": "0.25", "price": "4"}]


def test_long_decimals_are_rounded_within_a_cell_of_pairs():
    content = "Month,PTID,MW,Price,scr_mw\nNov-25,1,0.402366666666667,1,S1=0.402366666666667"
    assert stated(content)[0]["scr_mw"] == {"S1": "0.402366667"}


def test_a_repeat_in_another_format_and_a_void_row_are_pointed_out():
    said = notes("Month,PTID,MW,Price,Notes\nNov-25,1,0.25,4,\n2025-11,1,0.250,$4.00,VOID")
    assert ("remark says 'VOID'" in said[1], "pasted twice" in said[2]) == (True, True)
