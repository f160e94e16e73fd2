"""Tables as analysts and NYISO lay them out."""

import pytest

from capwatch.services.tables.limits import UnreadableFile
from support.files import notes, refusal, saved, stated, workbook

OFFERS = "Month,PTID,MW,Price\nNov-25,1,0.25,4\nNov-25,1,0.5,9\n"
POINTS = [{"mw": "0.25", "price": "4"}, {"mw": "0.5", "price": "9"}]
ENROLLED = "SCR,PTID,From,UCAP (kW),Minimum payment,Benefit\n"
PRICES = [["Month", "NYCA", "NYC"], ["2025-11", 3, 9.5]]


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("Total,,0.75,", "a total"),
        ("Grand Total,,0.75,13", "a total"),
        ("Nov-25 Total,,0.75,", "a total"),
        ("Nov-25,Total,0.75,", "a total"),
        (",TOTAL:,0.75,", "a total"),
        (",,0.75,", "a total"),
        ("* As offered on 28 October", "a footnote"),
        ("Source: our records, 2025", "a footnote"),
        (",-,-,", "a line with nothing in it"),
        ("(1) Rounded", "a footnote"),
        ("All figures are preliminary,,,", "a footnote"),
    ],
)
def test_totals_and_footnotes_are_passed_over_with_a_note(line, kind):
    assert [one["points"] for one in stated(OFFERS + line)] == [POINTS]
    assert notes(OFFERS + line)[0].startswith(f"file, row 4: passed over as {kind}")


@pytest.mark.parametrize("line", [",,0.5,", "Dec-25,,,", "Dec-25,1,0.75,", "soon"])
def test_a_half_filled_row_is_not_taken_for_either(line):
    assert "row 4" in refusal(OFFERS + line)


def test_a_name_with_total_in_it_is_data():
    assert stated(ENROLLED + "Total Wine,1,Nov-25,400,9,")[0]["scr"] == "Total Wine"
    assert "row 2" in refusal(ENROLLED + "Total Wine,1,Nov-25,400,,")


@pytest.mark.parametrize("dash", [" $-   ", "$ -", " -   ", "$ –"])
def test_the_accounting_formats_dash_is_zero(dash):
    assert stated(ENROLLED + f"S1,1,Nov-25,400,{dash},")[0]["minimum_payment"] == "0"


def test_full_width_characters_are_read_as_their_usual_forms():
    content = "Month,PTID,UCAP (kW),Price\nNov-25,1,250,4"
    wide = "".join(letter if letter in ", \n" else chr(ord(letter) + 0xFEE0) for letter in content)
    assert stated(wide, type="offers")[0]["points"] == POINTS[:1]


def test_a_spreadsheets_serial_number_gives_the_time_of_day():
    # Day 45599 is 3 November 2024, and 0.375 of a day is nine hours.
    [event] = stated("ptid,start,end,mw\n1,45599.375,45599.4166666667,5", type="delivery.failed")
    assert (event["start"], event["end"]) == ("2024-11-03T09:00:00-05:00", "2024-11-03T10:00:00-05:00")


def test_a_bare_dash_could_be_no_value():
    assert "a dash may mean 0 or no value" in refusal(ENROLLED + "S1,1,Nov-25,400,-,")


def test_long_decimals_are_rounded_with_a_note():
    content = ENROLLED + "S1,1,Nov-25,402.366666666667,9.333333333333334,"
    [event] = stated(content)
    assert (event["ucap_mw"], event["minimum_payment"]) == ("0.402366667", "9.333333333")
    assert "'UCAP (kW)' is rounded to 9 decimal places" in notes(content)[0]


@pytest.mark.parametrize(
    "content",
    [
        "Month,PTID,UCAP,Price\n,,(kW),($/MW-month)\nNov-25,1,250,4000",
        "Month,PTID,UCAP,Price\nmm/yyyy,-,kW,$/kW-month\nNov-25,1,250,4",
        ",,kW,\nMonth,PTID,UCAP,Price\nNov-25,1,250,4",
        "Month,PTID,UCAP,Unit,Price\nNov-25,1,250,kW,4",
        "Month,PTID,UCAP,UCAP unit,Price,Price unit\nNov-25,1,250,kW,4000,$/MW-month",
    ],
)
def test_a_row_or_column_of_units_is_applied(content):
    assert stated(content, type="offers")[0]["points"] == POINTS[:1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Month,PTID,UCAP,Price\n,,(kVA),\nNov-25,1,250,4", "expected a column in MW"),
        ("Month,PTID,UCAP (MW),Price\n,,(kW),\nNov-25,1,250,4", "not in MW and kW"),
        ("Month,PTID,UCAP,Units,Price\nNov-25,1,250,kVA,4", "a unit that can be converted"),
        ("Month,PTID,UCAP (MW),Units,Price\nNov-25,1,250,kW,4", "the header states another unit"),
    ],
)
def test_units_that_do_not_fit_are_refused(content, cause):
    assert cause in refusal(content, type="offers")


def test_a_block_pasted_twice_is_kept_and_pointed_out():
    content = OFFERS + OFFERS.partition("\n")[2]
    assert stated(content)[0]["points"] == POINTS * 2
    assert "rows 4, 5: equal to earlier rows of the same offer" in notes(content)[0]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (workbook({"Sheet1": [["Monthly Auction Results for UCAP"], *PRICES]}), "file"),
        (workbook({"Strip": PRICES}), "file"),
        (workbook({"Spot prices": [["Capability Period Auction"], *PRICES]}), "file"),
        (workbook({"Sheet1": PRICES}), "strip_prices.xlsx"),
    ],
    ids=["title", "sheet", "title over sheet", "file"],
)
def test_another_auctions_prices_are_not_spot_prices(content, name):
    with pytest.raises(UnreadableFile, match="does not sound like the spot auction"):
        stated(content, name)
    assert stated(content, name, type="auction.cleared")[0]["prices"]["NYC"] == "9.5"


def test_only_the_spot_sheet_of_three_auctions_is_read():
    other = [PRICES[0], ["2025-11", 4, 14]]
    content = workbook({"Strip": other, "Monthly": other, "Spot": [["Monthly spot prices"], *PRICES]})
    assert [one["prices"] for one in stated(content)] == [{"NYCA": "3", "NYC": "9.5"}]


@pytest.mark.parametrize(
    "content",
    ["Month,Zone,Price\n11/2025,NYC,9.5\n11/2025,PJM,0\n11/2025,ISO-NE,0", "Month,NYC,HQ,IESO Price\n11/2025,9.5,0,0"],
)
def test_external_areas_have_no_price(content):
    assert stated(content, type="spot prices")[0]["prices"] == {"NYC": "9.5"}
    assert "external areas" in notes(content, type="spot prices")[0]


def test_a_sale_to_an_external_area_leaves_new_york():
    content = "sale,ptid,from,to,ucap,buyout,net revenue,destination\nX,1,2025-05,2025-10,10,0,100,PJM"
    assert "destination" not in stated(content, type="external_sale.reported")[0]


@pytest.mark.parametrize(
    "content",
    [b"", b"\xef\xbb\xbf\r\n", b"Month,PTID,MW,Price\n", workbook({"Offers": [["Month", "PTID", "MW", "Price"]]})],
    ids=["no bytes", "blank", "header", "workbook"],
)
def test_an_empty_file_is_an_error(capwatch, content):
    done = capwatch.run("ingest", saved(capwatch, "offers", content))
    assert (done.code, "holds no events" in done.err) == (1, True)


def test_an_empty_json_list_is_not(capwatch):
    assert capwatch("ingest", saved(capwatch, "none.json", "[]"))["accepted"] == 0


BLOCKS = {"G-J Locality": "$3.50", "LI": "$5.00", "NYC": "$1,009.50", "NYCA": "$3.00", "PJM": "$0.00"}
PAGE_PRICES = {"G-J": "3.5", "LI": "5", "NYC": "1009.5", "NYCA": "3"}


def page_rows(auction="Spot Market", blocks=BLOCKS):
    yield [f"Winter 2025-2026 Capability Period 11/2025\xa0{auction} Auction Results - UCAP Posted Date: 10/29/2025"]
    for zone, price in blocks.items():
        yield from ([zone], ["Awarded Excess (MW)", "900.000"], ["Price ($/kW-M)", price])
    yield from (["*ROS Price Paid By LSE's (Weighted Avg.)", "$3.000"], ["Footnotes:"])


def page(*args):
    rows = "".join("<tr>" + "".join(f"<td>\n{text}\n</td>" for text in row) + "</tr>" for row in page_rows(*args))
    menu = "<select><option>Monthly Auction Summary<option>10/2025</select>"
    return f"<!DOCTYPE html><html><body>{menu}<table><tr><td><table>{rows}</table></td></tr></table></body></html>"


SINGLE_FILE = (
    'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="b"\n\n--b\nContent-Type: text/html\n\n{}\n--b--'
)


@pytest.mark.parametrize(
    "content",
    [page(), SINGLE_FILE.format(page()), workbook({"Sheet1": list(page_rows())})],
    ids=["html", "mhtml", "pasted"],
)
def test_nyisos_results_page_gives_the_spot_prices(content):
    excess = {"excess_mw": dict.fromkeys(PAGE_PRICES, "900")}
    assert stated(content) == [{"type": "auction.cleared", "month": "2025-11", "prices": PAGE_PRICES} | excess]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (page("Monthly"), "only the spot auction's prices"),
        (page("Strip"), "only the spot auction's prices"),
        (page("Spot Market", {"LI": "$5.00"}), "no price for NYCA, NYC"),
    ],
    ids=["monthly", "strip", "cut short"],
)
def test_a_page_that_only_looks_alike_is_refused(content, cause):
    with pytest.raises(UnreadableFile, match=cause):
        stated(content)


def test_ids_that_differ_only_in_case_or_spacing_are_named(capwatch):
    first = capwatch("ingest", saved(capwatch, "a.csv", ENROLLED + "EX-COLD,1,May-25,1,9,\nEX-Cold,1,Jun-25,1,9,"))
    assert ("'EX-COLD'" in first["notes"][0], "'EX-Cold'" in first["notes"][0]) == (True, True)
    later = capwatch("ingest", saved(capwatch, "b.csv", ENROLLED + "EX COLD,1,Jul-25,1,9,"))
    assert "'EX-COLD' (the log)" in later["notes"][0]
    assert capwatch("ingest", saved(capwatch, "c.csv", ENROLLED + "EX-WARM,1,Jul-25,1,9,"))["notes"] == []


def test_a_load_tells_what_it_understood(capwatch):
    rows = [["Month", "PTID", "UCAP (kW)", "Price"], ["11/1/2025", 1, 250, 4], ["Total", None, 250]]
    path = saved(capwatch, "book.xlsx", workbook({"Cover": [["Our offers"]], "Bids": rows}))
    report = capwatch("ingest", "--dry-run", path)
    [table] = report["tables"]
    assert (table["sheet"], table["type"], table["typed_by"]) == ("Bids", "offer.submitted", "its columns alone")
    assert [(one["field"], one["unit"], one["assumed"]) for one in table["columns"][2:]] == [
        ("points.mw", "kW", False),
        ("points.price", "$/kW-month", True),
    ]
    assert ["'Cover': passed over" in report["notes"][0], "row 3: passed over" in report["notes"][1]] == [True, True]
    assert "UCAP in kW; Price in $/kW-month (assumed); dates month first (assumed)" in capwatch.run("ingest", path).out


def test_a_load_tells_what_is_superseded(capwatch):
    table = "time,month,NYC\n{},2025-07,{}"
    capwatch("ingest", saved(capwatch, "new.csv", table.format("2025-07-02", 9)), "--type", "spot prices")
    done = capwatch.run("ingest", saved(capwatch, "old.csv", table.format("2025-07-01", 8)), "--type", "spot prices")
    assert ("row 2 is superseded" in done.out, "1 accepted (1 superseded)" in done.out) == (True, True)
