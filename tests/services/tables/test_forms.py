"""However a file was saved, it states the same events as the clean one."""

import gzip
import io
import json
import os
import sys
import zipfile
from datetime import date

import pytest

from capwatch.services.common.errors import UserError
from capwatch.services.tables.reading import read_events
from support.files import received, refusal, refusals, saved, stated, workbook

CLEAN = "month,ptid,party,mw,price\n2025-07,900001,Énergie Peña,1234.5,12.25\n2025-07,900001,Énergie Peña,10,0\n"
POINTS = [{"mw": "1234.5", "price": "12.25"}, {"mw": "10", "price": "0"}]
OFFER = {"type": "offer.submitted", "month": "2025-07", "ptid": "900001", "party": "Énergie Peña", "points": POINTS}
EVENT = {"id": "a", "time": "2025-06-01T00:00:00Z"} | OFFER
LINE = json.dumps(EVENT, ensure_ascii=False)
ROWS = [
    ["Month", "PTID", "Party", "MW", "Price"],
    [date(2025, 7, 1), 900001.0, "Énergie Peña", 1234.5, 12.25],
    [date(2025, 7, 1), 900001, "Énergie Peña", 10, 0],
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "tsv": CLEAN.replace(",", "\t"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "utf-16 little-endian, unmarked": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("É", "E\u0301"),
    "semicolons and decimal commas": EUROPEAN,
    "semicolons and thousands points": EUROPEAN.replace("1234,5", "1.234,5"),
    "semicolons and decimal points": CLEAN.replace(",", ";"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "title": "Offers, July; draft\nParty:,Énergie Peña\n\n" + CLEAN,
    "title of field names": "Month:,July 2025\n" + CLEAN,
    "empty rows": "\n,,,,\n" + CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing empty columns": CLEAN.replace("\n", ",,,\n"),
    "leading empty column": "," + CLEAN.replace("\n", "\n,"),
    "repeated header": CLEAN + CLEAN.split("\n")[0],
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "dollars and thousands": CLEAN.replace("1234.5,12.25", '"1,234.50",$12.25'),
    "ptid as a float": CLEAN.replace("900001", "900001.0", 1),
    "units in headers": CLEAN.replace("month,ptid,party,mw,price", "MONTH,PTID #,Party,UCAP (MW),Price ($/kW-month)"),
    "kW": CLEAN.replace("mw", "kW").replace("1234.5", "1234500").replace(",10,", ",10000,"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "xlsx": workbook({"Sheet1": ROWS}),
    "xlsx with a title and a cover": workbook({"Cover": [["Date", "today"]], "Data": [["Offers"], [], *ROWS]}),
    "xlsx, gzip": gzip.compress(workbook({"Sheet1": ROWS})),
    "json lines": f"\n{LINE}\r\n\n",
    "json lines, marked": LINE.encode("utf-8-sig"),
    "json lines, utf-16": LINE.encode("utf-16"),
    "json lines, windows-1252": LINE.encode("cp1252"),
    "json lines, gzip": gzip.compress(LINE.encode()),
    "json array": f"[{LINE}]",
    "json array, indented": json.dumps([EVENT], indent=2).encode("utf-8-sig"),
    "json object, indented": json.dumps(EVENT, indent=2),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_states_the_same_offer(form):
    assert stated(FORMS[form]) == [OFFER]


@pytest.mark.parametrize("form", ["clean", "gzip", "xlsx", "json lines", "json array"])
def test_standard_input_may_be_a_pipe(capwatch, monkeypatch, form):
    out, into = os.pipe()
    os.write(into, FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form])
    os.close(into)
    with os.fdopen(out) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert capwatch("ingest", "-")["accepted"] == 1
    assert capwatch("log", "--type", "offer.submitted")[0]["points"] == POINTS


def test_an_upload_is_left_open_to_be_read_again():
    upload = io.BytesIO(CLEAN.encode())
    assert [one.origin for one in read_events(upload, "mine.csv")] == ["mine.csv, row 2"]
    assert not upload.closed


def test_an_array_longer_than_the_buffer_is_read_whole():
    events = [EVENT | {"id": f"e{n}"} for n in range(7_000)]
    assert [one.fact.id for one in received(json.dumps(events, ensure_ascii=False))] == [one["id"] for one in events]


def test_an_array_is_judged_as_lines_are():
    twice = LINE.replace('"id": "a"', '"id": "a", "id": "b"')
    assert refusals(f"[\n{LINE},\n{twice},\n7]") == [
        "file, item 2 at line 3: id: given twice",
        "file, item 3 at line 4: expected a JSON object, got 7",
    ]


def test_a_bad_first_line_does_not_hide_the_rest():
    assert [bool(one.fact) for one in received(f"oops\n{LINE}\n")] == [False, True]


def test_a_code_page_is_said_to_be_assumed_and_can_be_named():
    notes = []
    stated(FORMS["windows-1252"], note=notes.append)
    assert "read as Windows-1252" in notes[0]
    assert stated(CLEAN.encode("mac-roman"), encoding="mac-roman") == [OFFER]


def test_a_damaged_byte_in_utf8_is_not_taken_for_a_code_page():
    assert "row 3: column 'party'" in refusal(CLEAN.encode().replace(b"a,10,", b"\xe9,10,"))


def _zip(**parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("Énergie Peña", "Энергия").encode("cp1251"), "--encoding"),
        (CLEAN.encode("mac-roman"), "--encoding"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        (FORMS["gzip"][:-10], "cut short"),
        (FORMS["xlsx"][:-100], "not a workbook that can be read"),
        (_zip(offers=CLEAN), "a zip archive that is not an xlsx or ods workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "not a workbook that can be read"),
        (b"\x01\x02\x00\x00\x00\x03", "not text"),
        (CLEAN.replace("12.25", '"12.25'), "row 2: a quotation mark"),
        ("north,south\n1,2\n", "no header row"),
        (f"[{LINE},", "not JSON"),
        (f"[{LINE}] [{LINE}]", "nothing after the array"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, cause):
    with pytest.raises(UserError, match=f"^file.*{cause}"):
        received(content)


def test_a_file_that_breaks_off_adds_nothing_even_with_skip_bad(capwatch):
    done = capwatch.run("ingest", "--skip-bad", saved(capwatch, "cut.json", f"[{LINE}, {LINE[:40]}"))
    assert done.code == 1
    assert capwatch("log") == []
