"""Lists as CSV and xlsx."""

import csv
import io
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from capwatch.services.common.errors import UserError
from capwatch.services.output.tables import csv_text, table_bytes
from support.files import stated
from support.market import below_floor

RISKY = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1", "-5"]


def cells(content):
    return list(load_workbook(io.BytesIO(content)).active.iter_rows())


@pytest.mark.parametrize(
    "words", [["findings"], ["notices"], ["log"], ["status", "scr"], ["calendar"], ["dead-letters"], ["template"]]
)
def test_a_list_exports_every_row_and_field(capwatch, words):
    capwatch.ingest([*below_floor(), {"type": "bad"}], "--skip-bad")
    listed = capwatch(*words)
    printed = list(csv.DictReader(io.StringIO(capwatch.run(*words, "--csv").out)))
    for name in ("list.csv", "list.xlsx"):
        assert capwatch(*words, "--export", capwatch.folder / name)["rows"] == len(listed) > 0
    with (capwatch.folder / "list.csv").open(encoding="utf-8-sig", newline="") as file:
        assert all(row.items() <= same.items() for row, same in zip(csv.DictReader(file), printed, strict=True))
    header, *rows = cells((capwatch.folder / "list.xlsx").read_bytes())
    assert len(rows) == len(printed) == len(listed)
    assert set(printed[0]) >= {cell.value for cell in header} >= {name for row in listed for name in row}


def test_amounts_are_numbers_and_ids_are_text(capwatch):
    capwatch.ingest(below_floor())
    capwatch("findings", "--export", capwatch.folder / "f.xlsx")
    found = {
        name.value: cell.value for name, cell in zip(*cells((capwatch.folder / "f.xlsx").read_bytes()), strict=True)
    }
    assert (found["amount"], found["ptids"], found["month"]) == (150_000, "900001", "2025-07")


def test_an_empty_list_keeps_its_header(capwatch):
    assert capwatch.run("findings", "--csv").out.startswith("id,month,kind,")


def test_another_suffix_is_wrong_usage(capwatch):
    assert capwatch.run("findings", "--export", "findings.pdf").code == 2


@pytest.mark.parametrize("text", RISKY)
def test_text_never_becomes_a_formula(text):
    rows = [{"party": text, "parties": [text], text: "a header too"}]
    header, row = csv.reader(io.StringIO(csv_text(rows)))
    assert [row[0], row[1], header[2]] == [f"'{text}"] * 3
    header, row = cells(table_bytes(rows, "xlsx"))
    assert [(cell.value, cell.data_type) for cell in (row[0], row[1], header[2])] == [(text, "s")] * 3


def test_a_negative_amount_stays_a_number():
    assert csv_text([{"amount": "-1.50"}]).split() == ["amount", "-1.50"]
    assert cells(table_bytes([{"amount": "-1.50"}], "xlsx"))[1][0].value == Decimal("-1.5")


def test_digits_and_characters_that_excel_cannot_hold_are_not_lost():
    row = cells(table_bytes([{"amount": "1234567890123456.78", "reason": "a\x07b"}], "xlsx"))[1]
    assert [cell.value for cell in row] == ["1234567890123456.78", "a\\x07b"]
    with pytest.raises(UserError, match="export it as CSV"):
        table_bytes([{"text": "x" * 40_000}], "xlsx")


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_guarded_text_is_read_back_as_it_was(form):
    row = {"type": "affiliation.declared", "from": "2025-05", "party": "=A1", "affiliate": "@home"}
    assert stated(table_bytes([row], form)) == [row]
