"""Which event a table states, and how its rows make one."""

import csv
import io
import json
from datetime import date

import pytest

from capwatch.events.codec import fact_types
from capwatch.services.common.errors import UserError
from capwatch.services.tables.event_layouts import layouts
from capwatch.services.tables.units import factors_for
from support.files import received, refusal, refusals, saved, stated, workbook

AWARDS = "month,ptid,mw\n2025-07,1,10\n"
AWARD_ROWS = [line.split(",") for line in AWARDS.split()]
ENROLLED = "scr,ptid,from,ucap_mw,minimum_payment"
PRICES = {"NYCA": "3", "G-J": "4", "NYC": "12.5", "LI": "6"}
CLEARED = {"type": "auction.cleared", "month": "2025-07", "prices": PRICES}


@pytest.mark.slow
@pytest.mark.parametrize("name", fact_types())
def test_every_type_has_a_template_with_all_its_fields_that_ingest_takes(capwatch, name):
    text = capwatch.run("template", name).out
    assert capwatch("ingest", saved(capwatch, "filled.csv", text))["accepted"] == 1
    assert len(capwatch("log", "--type", name)) == 1
    capwatch("template", name, "--out", capwatch.folder / "filled.xlsx")
    assert capwatch("ingest", capwatch.folder / "filled.xlsx")["duplicates"] == 1
    [fact] = (one.fact for one in received(text))
    empty = {field for field, value in fact if value is None}
    assert empty <= {header.split(" (")[0] for header in text.split("\n")[0].split(",")}


@pytest.mark.parametrize("name", fact_types())
def test_every_type_reads_from_columns_named_exactly_as_its_fields(capwatch, name):
    [fact] = (one.fact for one in received(capwatch.run("template", name).out))
    fields, text = json.loads(fact.to_json()), io.StringIO()
    cells = [value if isinstance(value, str) else json.dumps(value) for value in fields.values()]
    csv.writer(text).writerows([fields, cells])
    assert [one.fact or one.reason for one in received(text.getvalue())] == [fact]


def test_every_quantity_has_a_unit_that_a_header_is_checked_against():
    columns = [slot.column for layout in layouts().values() for slot in layout.slots if slot.column.kind == "number"]
    assert {column.unit for column in columns if not factors_for(column.unit)} == set()


def test_template_lists_the_types_and_suggests_one(capwatch):
    assert [one["type"] for one in capwatch("template")] == list(fact_types())
    assert "did you mean 'offer.submitted'" in capwatch.run("template", "offer.submit").err


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        ("Type,month,ptid,mw\naward.published,2025-07,1,10\n", "file", {}),
        (AWARDS, "file", {"type": "award.published"}),
        (workbook({"award.published": AWARD_ROWS}), "file", {}),
        (workbook({"Awards": AWARD_ROWS}), "file", {}),
        (AWARDS, "data/award.published.csv", {}),
    ],
    ids=["column", "option", "sheet", "everyday sheet", "file"],
)
def test_the_ways_to_name_a_type(content, name, options):
    assert stated(content, name, **options) == [
        {"type": "award.published", "month": "2025-07", "ptid": "1", "mw": "10"}
    ]


@pytest.mark.parametrize(
    ("content", "name", "fits"),
    [
        (AWARDS, "file", ["award.published", "shortfall.covered"]),
        ("party,ptid,from\nP,1,2025-05\n", "file", ["control.declared", "control.rebutted"]),
        ("month,ptid,price\n2025-07,1,5\n", "file", ["offer.submitted", "price.projected"]),
        ("month,ptid,offer,mw\n2025-07,1,a,5\n", "file", ["offer.submitted", "award.published"]),
        ("month,ptid,mw,price\n2025-07,1,10,5\n", "awards.csv", ["award.published", "offer.submitted"]),
    ],
)
def test_columns_that_fit_several_types_are_refused(content, name, fits):
    assert all(word in refusal(content, name) for word in ["ambiguous", "--type", *fits])


def test_a_table_holds_one_type():
    text = "type,month,ptid,mw\naward.published,2025-07,1,10\nhost_load.sold,2025-07,2,10\n"
    assert "row 3: column 'type': expected award.published" in refusal(text)
    assert "row 2: column 'type': expected host_load.sold" in refusal(text, type="host_load.sold")


def test_a_workbook_holds_a_table_a_sheet():
    def hide(book):
        book["Old"].sheet_state = "hidden"

    offers, notes = [["month", "ptid", "mw", "price"], ["2025-07", 1, 10, 5]], []
    book = workbook({"Read me": [["Ours"]], "Mine": offers, "Awards": AWARD_ROWS, "Old": offers}, hide)
    assert [one["type"] for one in stated(book, note=notes.append)] == ["offer.submitted", "award.published"]
    assert ["'Old'" in notes[0], "'Read me'" in notes[1]] == [True, True]
    assert [one["type"] for one in stated(book, sheet="awards")] == ["award.published"]
    with pytest.raises(UserError, match="the sheets are 'Read me', 'Mine'"):
        received(book, sheet="Theirs")


def test_an_unknown_column_is_refused_until_it_is_renamed_or_left_out():
    text = "party,ptid,from,basis,Shair (%),Notes\nP,1,2025-05,ownership,25,ask legal\n"
    assert "column 'Shair (%)': not a column of control.declared (did you mean 'share'?)" in refusal(text)
    assert stated(text, columns={"shair": "share"})[0]["share"] == "0.25"
    assert "share" not in stated(text, ignore_columns=("Shair (%)",))[0]


def test_a_missing_or_doubled_column_is_named():
    assert "offer.submitted needs a column for price" in refusal(AWARDS, type="offer.submitted")
    assert "column 'kW': expected one column for mw" in refusal("month,ptid,mw,kW,price\n2025-07,1,1,1000,5\n")


def test_an_offers_points_may_stand_anywhere_and_may_be_equal():
    text = "month,ptid,offer,mw,price\n2025-07,1,,10,0\n2025-07,1,b,7,0\n2025-08,1,,9,0\nJul-25,1.0,,10,0\n"
    found = [(one["month"], one.get("offer"), [point["mw"] for point in one["points"]]) for one in stated(text)]
    assert found == [("2025-07", None, ["10", "10"]), ("2025-07", "b", ["7"]), ("2025-08", None, ["9"])]


def test_points_may_stand_side_by_side():
    [offer] = stated("month,ptid,MW 1,Price 1,MW 2,Price 2,MW 3,Price 3,scr_mw\n2025-07,1,6,0,4,9,,,S1=6; S2=4\n")
    assert offer["points"] == [{"mw": "6", "price": "0"}, {"mw": "4", "price": "9"}]
    assert offer["scr_mw"] == {"S1": "6", "S2": "4"}


def test_a_mapping_in_one_cell_takes_its_headers_unit():
    assert stated("month,ptid,mw,price,SCR (kW)\n2025-07,1,900,0,S1=600\n")[0]["scr_mw"] == {"S1": "0.6"}
    assert "expected JSON only" in refusal('month,ptid,mw,price,scr_kw\n2025-07,1,900,0,"{""S1"": 600}"\n')


def test_an_offer_is_withdrawn_only_in_so_many_words():
    assert stated("month,ptid,points\n2025-07,1,[]\n")[0]["points"] == []
    assert "column 'mw': expected a value" in refusal("month,ptid,mw,price\n2025-07,1,,\n")


def test_benefits_take_a_row_each():
    rows = "S1,1,2025-05,1,10,2.5,N,RIP\nS2,1,2025-05,1,8,,N,\nS1,1,2025-05,,,1,Y,\n"
    first, second = stated(f"{ENROLLED},Benefit,State program,Paid to\n{rows}")
    assert first["benefits"] == [{"amount": "2.5", "paid_to": "rip"}, {"amount": "1", "state_program": True}]
    assert "benefits" not in second


def test_a_row_pasted_twice_does_not_double_a_benefit():
    assert "row 3: column 'benefit': ambiguous" in refusal(f"{ENROLLED},benefit\n" + "S1,1,2025-05,1,10,2.5\n" * 2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{ENROLLED}\nS1,1,2025-05,1,10\nS1,1,2025-05,1,11\n", "row 3: ambiguous: row 2 has the same from and scr"),
        (f"{ENROLLED},benefit\nS1,1,2025-05,1,10,1\nS1,1,2025-05,1,11,2\n", "expected '10' as in row 2"),
        (f"{ENROLLED},to,benefit\nS1,1,2025-05,1,10,2025-10,\nS1,1,2025-05,1,10,,\n", "column 'to'"),
        ("month,zone,price\n2025-07,NYC,1\n2025-07,Zone J,2\n", "expected '1' as in row 2"),
        ("id,month,ptid,mw,price\na,2025-07,1,10,0\nb,2025-07,1,5,9\n", "row 3: ambiguous"),
    ],
)
def test_rows_that_contradict_each_other_are_refused(content, cause):
    assert cause in refusal(content)


def test_rows_with_times_of_their_own_are_corrections_and_not_more_points():
    notes, text = [], "time,month,ptid,mw,price\n2025-06-01,2025-07,1,10,0\n2025-06-02,2025-07,1,5,9\n"
    assert [len(one["points"]) for one in stated(text, note=notes.append)] == [1, 1]
    assert "row 3: row 2 has the same month and ptid and offer, so only the one with the later time" in notes[0]


@pytest.mark.parametrize(
    "content",
    [
        "month,NYCA,G-J,NYC,LI\n2025-07,3,4,12.50,6\n2025-08,,,,\n",
        "Date,New York Control Area,G-J Locality,New York City ($/kW-month),LI Spot Price\n07/2025,$3,$4,$12.50,$6\n",
        "month,zone,price\n2025-07,NYCA,3\n2025-07,GHIJ,4\n2025-07,Zone J,12.5\n2025-07,Long Island,6\n",
    ],
)
def test_spot_prices(content):
    assert stated(content) == [CLEARED]


def test_a_new_zones_price_needs_to_be_called_one():
    assert stated("month,NYC,prices.Capital\n2025-07,1,2\n")[0]["prices"] == {"NYC": "1", "Capital": "2"}
    assert "column 'Average'" in refusal("month,NYC,Average\n2025-07,1,2\n")


@pytest.mark.parametrize(
    "content",
    [
        "scr,month,price\nS1,2025-07,9\nS1,2025-08,8\n",
        "SCR,Jul-25,Aug-25\nS1,9,8\n",
        workbook({"Sheet1": [["SCR ID", date(2025, 7, 1), date(2025, 8, 1)], ["S1", 9, 8]]}),
    ],
    ids=["down", "across", "across, as dates"],
)
def test_projections(content):
    assert stated(content) == [{"type": "price.projected", "scr": "S1", "prices": {"2025-07": "9", "2025-08": "8"}}]


def _market_report(date_above):
    def merge(book):
        for columns in ("B1:D1", "E1:G1", "H1:J1", "K1:M1"):
            book["MCP Table"].merge_cells(columns)

    zones = [cell for zone in ("NYCA", "GHIJ", "NYC", "LI") for cell in (zone, None, None)]
    rows = [
        ["Date" if date_above else None, *zones, None, "NYC"],
        [None if date_above else "Date", *["Strip", "Monthly", "Spot"] * 4, None, "Strip", "Monthly", "Spot"],
        [date(2025, 8, 1), 1, 2, None, 1, 2, None, 1, 2, None, 1, 2, None],
        [date(2025, 7, 1), 1, 2, 3, 1, 2, 4, 1, 2, 12.5, 1, 2, 6, "#REF!", 7, 8, 9],
        [date(2014, 4, 1), 1, 2, 3, None, None, "n/a", 1, 2, 0, 1, 2, 6],
        ["Source: invented"],
    ]
    return workbook({"UCAP Table": [["Date", "NYCA", "NYC"], [date(2025, 7, 1), 900, 80]], "MCP Table": rows}, merge)


@pytest.mark.parametrize("date_above", [False, True])
def test_the_market_report_gives_its_spot_prices_and_nothing_else(date_above):
    before_g_j = CLEARED | {"month": "2014-04", "prices": {"NYCA": "3", "NYC": "0", "LI": "6"}}
    assert stated(_market_report(date_above)) == [CLEARED, before_g_j]


def test_every_bad_cell_is_reported_at_once(capwatch):
    rows = [
        ["Month", "PTID", "MW", "Price"],
        ["Smarch", 1, "ten", 5],
        ["2025-07", 2, 1, 5],
        [],
        ["2025-07", 2, -1, None],
    ]
    path = saved(capwatch, "book.xlsx", workbook({"Offers": [["Title"], *rows], "Awards": [*AWARD_ROWS, ["2025-07"]]}))
    done = capwatch.run("ingest", path, "--json")
    answer = json.loads(done.out)
    assert (done.code, answer["accepted"], answer["rejected"], capwatch("log")) == (1, 0, 3, [])
    assert [
        (error["file"], error["sheet"], error["row"], cell["column"], cell["value"], cell["expected"][:24])
        for error in answer["errors"]
        for cell in error["cells"]
    ] == [
        (str(path), "Offers", 3, "Month", "Smarch", "expected a month like 20"),
        (str(path), "Offers", 3, "MW", "ten", "expected a number"),
        (str(path), "Offers", 6, "MW", "-1", "expected a number from 0"),
        (str(path), "Offers", 6, "Price", "", "expected a value"),
        (str(path), "Awards", 3, "ptid", "", "expected a value"),
        (str(path), "Awards", 3, "mw", "", "expected a value"),
    ]
    assert f"{path}, sheet 'Offers', row 3: column 'Month': expected a month like" in done.err


def test_skip_bad_never_takes_half_an_offer(capwatch):
    path = saved(capwatch, "o.csv", "month,ptid,mw,price\n2025-07,1,10,0\n2025-07,2,10,0\n2025-07,1,5,x\n")
    assert "same event: row 2" in capwatch("ingest", path, "--skip-bad")["errors"][0]["reason"]
    assert [one["ptid"] for one in capwatch("log", "--type", "offer.submitted")] == ["2"]
    [letter] = capwatch("dead-letters")
    assert [row["mw"] for row in json.loads(capwatch("dead-letters", "show", letter["id"])["text"])] == ["5", "10"]


def test_a_fault_of_the_whole_event_names_its_row():
    assert refusals("ptid,from,to,kind,zone,party\n1,2025-05,2025-04,udr,J,P\n") == [
        "file, row 2: 'to' (2025-04) is before 'from' (2025-05)"
    ]
