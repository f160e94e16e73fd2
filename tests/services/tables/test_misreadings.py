"""Files that could pass for something that they are not."""

import json

import pytest

from capwatch.services.tables.limits import UnreadableFile
from support.files import notes, received, refusal, stated, workbook

HALF_A_MW = [{"mw": "0.5", "price": "3"}]
AWARD = {"id": "a", "type": "award.published", "time": "2025-07-01T00:00:00Z", "month": "2025-07", "ptid": "1", "mw": 5}


def formatted(header, number_format):
    def prepare(book):
        book.active["C2"].number_format = number_format

    return workbook({"Offers": [["Month", "PTID", header, "Price"], ["Jul-25", 1, 500, 3]]}, prepare)


@pytest.mark.parametrize(
    ("above", "column"),
    [("Offers (all in kW)", "UCAP"), ("kW", "UCAP"), ("Prices in $/MW-month", "Price")],
)
def test_a_unit_above_the_header_is_not_overlooked(above, column):
    content = f"{above}\nMonth,PTID,UCAP,Price\nJul-25,1,500,3"
    assert f"column '{column}': ambiguous: row 1 says" in refusal(content, type="offers")


@pytest.mark.parametrize("title", ["In MW and $/kW-month", "Dollars per kW", "Kwik Energy", "Parkway 5%"])
def test_a_title_that_agrees_changes_nothing(title):
    assert stated(f"{title}\nMonth,PTID,UCAP,Price\nJul-25,1,0.5,3")[0]["points"] == HALF_A_MW


@pytest.mark.parametrize("header", ["UCAP (kW),Price", "kW 1,Price 1", "ucap_kw_1,price_1", "Offer kW,Offer price"])
def test_the_headers_own_unit_holds(header):
    assert stated(f"Sites over 100 kW\nMonth,PTID,{header}\nJul-25,1,500,3")[0]["points"] == HALF_A_MW


@pytest.mark.parametrize("number_format", ['#,##0" kW"', r"0.0\ \k\W"])
def test_a_unit_in_a_cells_format_is_read(number_format):
    assert stated(formatted("UCAP", number_format))[0]["points"] == HALF_A_MW
    assert "expected a number in mw" in refusal(formatted("MW", number_format))


def test_a_format_that_shows_kw_as_mw_is_refused():
    assert "does not scale" in refusal(formatted("UCAP", '0.0," MW"'))


def test_awards_with_their_price_are_not_offers():
    assert "row 1" in refusal("Month,PTID,MW,Clearing price\nJul-25,1,5,3")
    assert "row 1" in refusal("Month,PTID,Award (MW),Price\nJul-25,1,5,3")
    assert stated("Month,PTID,Award (MW)\nJul-25,1,5")[0]["type"] == "award.published"


@pytest.mark.parametrize("zone", ["Zone J (NYC)", "NYC Zone J", "Zone J - New York City", "J/NYC"])
def test_a_zone_may_be_named_twice_over(zone):
    assert stated(f"Month,Zone,Spot price\nJul-25,{zone},5")[0]["prices"] == {"NYC": "5"}


@pytest.mark.parametrize("zone", ["Rest of State", "Lower Hudson Valley", "New York", "NYC/LI", "Zone K (NYC)"])
def test_a_loose_name_is_not_a_new_zone(zone):
    assert "ambiguous: expected one capacity zone" in refusal(f"Month,Zone,Price\nJul-25,{zone},5")


def test_an_unknown_zone_is_pointed_out_once():
    content = "Month,Zone,Price\nJul-25,NCY,5\nAug-25,NCY,5\nAug-25,G-J,5"
    assert notes(content) == ["file, rows 2, 3: 'NCY' is taken for a New Capacity Zone"]


@pytest.mark.parametrize("cells", ["1,200,3.50", "5.5,3,50"])
def test_a_comma_in_a_number_does_not_hide_in_the_remarks(cells):
    content = f"Month,PTID,MW,Price,Notes\nJul-25,1,{cells}"
    assert "column 'Notes': ambiguous: a comma in a number" in refusal(content)
    assert stated(content, ignore_columns=("Notes",))


def test_a_remark_does_not_swallow_the_rows_below():
    start = "Month,PTID,MW,Price,Notes\nJul-25,1,5,3,"
    assert "holds whole rows" in refusal(start + '"see\nJul-25,2,5,3,\nJul-25,3,5,3,pipe of 12"')
    assert stated(start + '"Called\nAnn, Bo, Cy, Di, and Ed"')


def test_equal_rows_are_said_to_count_once():
    [note] = notes("Month,PTID,Via,Buyer,MW" + "\nJul-25,1,Bilateral,B,5" * 2)
    assert "row 3: row 2 has the same" in note
    assert "not added up" in note


def test_a_ptid_in_full_width_digits_is_the_same_ptid():
    assert stated("Month,PTID,MW,Price\nJul-25,\uff19\uff11,5,3")[0]["ptid"] == "91"


@pytest.mark.parametrize(("name", "encoding"), [("艰喇蛾崔", "gbk"), ("隊自ィィゴア", "cp932")])
def test_another_script_is_not_taken_for_windows_1252(name, encoding):
    with pytest.raises(UnreadableFile, match="--encoding"):
        received(f"Party,Affiliate,From\n{name},B,Jul-25".encode(encoding))


def test_evidence_files_in_any_key_order_may_be_joined():
    first = {"version": 1, "amount": None, "text": [], "events": [AWARD], "format": "capwatch.evidence"}
    joined = json.dumps(first, indent=2) + json.dumps({"events": [AWARD | {"id": "b"}]})
    assert [one.fact.id for one in received(joined)] == ["a", "b"]
    with pytest.raises(UnreadableFile, match="expected an evidence file"):
        received(joined + json.dumps(AWARD))
