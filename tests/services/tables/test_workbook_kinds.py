"""What a workbook shows beyond its values, in each format."""

import re
import zipfile
from datetime import date
from io import BytesIO
from pathlib import Path

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from capwatch.services.tables.limits import UnreadableFile
from support.files import notes, refusal, refusals, stated, workbook

HEADER = ["Month", "PTID", "MW", "Price"]
NOVEMBER = date(2025, 11, 1)
POINTS = [{"mw": "0.25", "price": "4"}, {"mw": "0.4", "price": "9.5"}]
OFFERS = [HEADER, [NOVEMBER, 900001, 0.25, 4], [NOVEMBER, 900001, 0.4, 9.5]]
# Offers has a month merged down, a format that shows kW and a struck row. Enrollments has #N/A. Awards is hidden.
FIXTURES = Path(__file__).parent / "fixtures"
XLS = (FIXTURES / "portfolio.xls").read_bytes()


def rewritten(content, change):
    file = BytesIO()
    with zipfile.ZipFile(BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part).decode()))
    return file.getvalue()


def with_formula(result, *, calculated):
    def change(xml):
        xml = re.sub(r"(<f>A9\+B9</f>)<v\s*(/>|></v>)", rf"\1<v>{result}</v>", xml)
        return xml.replace('fullCalcOnLoad="1"', "") if calculated else xml

    return rewritten(workbook({"Offers": [HEADER, [NOVEMBER, 1, 1, "=A9+B9"]]}), change)


def test_a_placeholder_of_zero_is_not_a_formulas_result():
    assert "never calculated" in refusal(with_formula(0, calculated=False))
    assert stated(with_formula(0, calculated=True))[0]["points"] == [{"mw": "1", "price": "0"}]


def test_a_result_that_a_program_supplied_is_read_with_a_note():
    content = with_formula(9, calculated=False)
    assert stated(content)[0]["points"] == [{"mw": "1", "price": "9"}]
    assert "may be out of date" in notes(content)[0]


def test_strict_open_xml_is_read():
    usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    content = rewritten(workbook({"Offers": OFFERS}), lambda xml: re.sub(usual, r"http://purl.oclc.org/ooxml/\1/", xml))
    assert stated(content)[0]["points"] == POINTS


def struck(*cells):
    def prepare(book):
        for cell in cells:
            book.active[cell].font = Font(strike=True)

    return workbook({"Offers": [[*HEADER, "Notes"], *OFFERS[1:], [NOVEMBER, 900001, 1, 7, "withdrawn"]]}, prepare)


def test_a_struck_row_is_passed_over_with_a_note():
    content = struck("A4", "B4", "C4", "D4")
    assert stated(content)[0]["points"] == POINTS
    assert "file, sheet 'Offers', row 4: passed over as struck through" in notes(content)


def test_a_struck_cell_or_part_of_one_is_refused():
    assert "row 4: column 'Price': ambiguous: the cell is struck through" in refusal(struck("D4"))
    amended = CellRichText(TextBlock(InlineFont(strike=True), "7"), "9")
    assert "struck through" in refusal(workbook({"Offers": [HEADER, [NOVEMBER, 1, 1, amended]]}))


def test_a_price_merged_across_zones_holds_for_each():
    rows = [["Month", "NYCA", "G-J", "NYC", "LI"], [NOVEMBER, 2.1, None, None, 5]]
    content = workbook({"Spot prices": rows}, lambda book: book.active.merge_cells("B2:D2"))
    assert stated(content)[0]["prices"] == {"NYCA": "2.1", "G-J": "2.1", "NYC": "2.1", "LI": "5"}


def test_a_value_merged_across_unlike_columns_is_refused():
    rows = [["SCR", "PTID", "From", "UCAP", "Minimum payment", "Benefit"], ["S1", 1, NOVEMBER, 1, 9]]
    content = workbook({"Enrollments": rows}, lambda book: book.active.merge_cells("E2:F2"))
    assert "merged across 'Minimum payment', 'Benefit'" in refusal(content)


@pytest.mark.parametrize("title", ["What if", "Scratch", "Offers (2)", "Old offers", "Scenario B", "High case", "Calc"])
def test_a_scratch_sheet_is_passed_over_unless_asked_for(title):
    content = workbook({"Offers": OFFERS, title: [HEADER, ["Dec-25", 900001, 1, 3]]})
    assert [one["month"] for one in stated(content)] == ["2025-11"]
    assert title in notes(content)[0]
    assert [one["month"] for one in stated(content, sheet=title)] == ["2025-12"]


def test_a_second_sheet_with_an_ordinary_name_is_read():
    content = workbook({"Offers": OFFERS, "Winter": [HEADER, ["Dec-25", 900001, 1, 3]]})
    assert [one["month"] for one in stated(content)] == ["2025-11", "2025-12"]
    assert "'Winter': read along with 'Offers'" in notes(content)[0]


def test_a_sheet_may_be_scratch_by_its_title():
    content = workbook({"Offers": OFFERS, "Sheet2": [["DRAFT - do not load"], HEADER, ["Dec-25", 900001, 1, 3]]})
    assert [one["month"] for one in stated(content)] == ["2025-11"]


def test_a_row_is_struck_although_it_shares_a_merged_month():
    def prepare(book):
        book.active.merge_cells("A2:A4")
        for cell in book.active[4][1:]:
            cell.font = Font(strike=True)

    assert stated(workbook({"Offers": [*OFFERS, [None, 900001, 1, 7]]}, prepare))[0]["points"] == POINTS


def test_mw_merged_down_are_pointed_out():
    rows = [HEADER[:3], [NOVEMBER, 1, 10], [NOVEMBER, 2]]
    content = workbook({"Awards": rows}, lambda book: book.active.merge_cells("C2:C3"))
    assert "row 3: 'MW' is merged with the row above" in notes(content)[0]


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_a_workbook_that_libreoffice_saved(suffix):
    """Offers has formulas, merged keys, kW and Accounting formats, a struck row, a hidden row and a total."""
    content = (FIXTURES / f"libreoffice.{suffix}").read_bytes()
    # =6+3 is $9, and =1207.1/3 kW is 0.402366667 MW. January is =EDATE(A3,2), at twice November's first price.
    assert [(one["month"], one["points"]) for one in stated(content, sheet="Offers")] == [
        (
            "2025-11",
            [{"mw": "0.25", "price": "9"}, {"mw": "0.402366667", "price": "0"}, {"mw": "0.1", "price": "12.5"}],
        ),
        ("2026-01", [{"mw": "0.4", "price": "18"}]),
    ]
    assert "hidden or filtered out are read like the others (1, from row 5)" in notes(content, sheet="Offers")[0]
    causes = ["struck through", "struck through", "does not scale", "$/kW-yr", "a spreadsheet's error"]
    found = refusals(content, sheet="Faults")
    assert [cause in one for cause, one in zip(causes, found, strict=True)] == [True] * 5


def test_an_xls_workbook_is_read_as_it_shows():
    assert [(one["month"], one["points"]) for one in stated(XLS, sheet="Offers")] == [("2025-11", POINTS)]
    assert "column 'Benefit': expected a value, not a spreadsheet's error" in refusal(XLS)
    assert any("'Awards': passed over, because it is hidden" in note for note in notes(XLS))


def test_a_workbook_with_a_password_says_so():
    with pytest.raises(UnreadableFile, match="has a password"):
        stated(XLS[:512] + "EncryptedPackage".encode("utf-16-le"))


def ods(*rows):
    spaces = {
        name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0" for name in ("office", "table", "text", "style")
    }
    spaces["calcext"] = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
    declared = " ".join(f'xmlns:{name}="{address}"' for name, address in spaces.items())
    header = (
        "".join(text(name) for name in ("Month", "PTID", "UCAP", "Price"))
        + '<table:table-cell table:number-columns-repeated="16380"/>'
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in (header, *rows))
    content = f"""<office:document-content {declared}><office:automatic-styles><style:style style:name="out">
        <style:text-properties style:text-line-through-style="solid"/></style:style></office:automatic-styles>
        <office:body><office:spreadsheet><table:table table:name="Offers">{body}
        <table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>
        </table:table></office:spreadsheet></office:body></office:document-content>"""
    file = BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("content.xml", content)
    return file.getvalue()


def text(value, more=""):
    return f'<table:table-cell office:value-type="string" {more}><text:p>{value}</text:p></table:table-cell>'


def number(value, shown=None, more=""):
    stored = f'office:value-type="float" office:value="{value}"'
    return f"<table:table-cell {stored} {more}><text:p>{shown or value}</text:p></table:table-cell>"


def test_an_ods_workbook_is_read_as_it_shows():
    month = '<table:table-cell office:value-type="date" office:date-value="2025-11-01" table:number-rows-spanned="2"/>'
    out = 'table:style-name="out"'
    content = ods(
        month + number(900001) + number(250, "250 kW") + number(4, "$4.00"),
        "<table:covered-table-cell/>" + number(900001) + number(400, "400 kW") + number(9.5),
        text("Nov-25", out) + number(900001, more=out) + number(7, more=f'{out} table:number-columns-repeated="2"'),
    )
    assert [(one["month"], one["points"]) for one in stated(content)] == [("2025-11", POINTS)]


@pytest.mark.parametrize(
    ("price", "cause"),
    [
        (text("#DIV/0!", 'calcext:value-type="error"'), "a spreadsheet's error"),
        (
            '<table:table-cell table:formula="of:=A9+B9" office:value-type="float" office:value="0"/>',
            "never calculated",
        ),
    ],
    ids=["error", "formula"],
)
def test_an_ods_cell_without_a_value_is_refused(price, cause):
    assert cause in refusal(ods(text("Nov-25") + number(1) + number(1) + price))
