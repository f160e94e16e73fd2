"""Past a limit a file is refused before any row is read. Below it, memory does not follow the file."""

import gzip
import io
import json
import tracemalloc

import pytest

from capwatch.services.common.errors import UserError
from capwatch.services.tables import limits
from capwatch.services.tables.reading import read_events
from support.files import received, workbook
from support.services import ROOT

EVENT = {"id": "a", "time": "2025-06-01T00:00:00Z", "type": "auction.cleared", "month": "2025-07"}
ROWS = [["month", "ptid", "mw", "price"], *(["2025-07", f"P{n}", "1", "1"] for n in range(200))]
CSV = "".join(",".join(row) + "\n" for row in ROWS).encode()
LINES = (json.dumps(EVENT) + "\n").encode() * 200
BOOK = workbook({"Sheet1": ROWS})


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_FILE_BYTES", 1_000, CSV),
        ("MAX_UNPACKED_BYTES", 1_000, gzip.compress(CSV)),
        ("MAX_UNPACKED_BYTES", len(BOOK) * 2, BOOK),
        ("MAX_WORKBOOK_PART_BYTES", 1_000, BOOK),
        ("MAX_ROWS", 100, CSV),
        ("MAX_ROWS", 100, LINES),
        ("MAX_ROWS", 100, BOOK),
        ("MAX_COLUMNS", 3, CSV),
        ("MAX_COLUMNS", 3, BOOK),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else None,
)
def test_a_limit_refuses_before_the_first_event(monkeypatch, limit, value, content):
    assert len(received(content)) == 200
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(UserError, match=f"over the limit of {value:,}"):
        next(read_events(io.BytesIO(content)))


def test_a_file_over_the_real_limit_is_refused(capwatch):
    with (path := capwatch.folder / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "over the limit of 500,000,000 bytes" in capwatch.run("ingest", path).err


def test_an_endless_stream_is_cut_off(monkeypatch):
    class Endless(io.RawIOBase):
        def read(self, size):
            return b"x" * size

    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 3_000_000)
    with pytest.raises(UserError, match="over the limit"):
        next(read_events(Endless()))


def test_bad_rows_are_not_collected_without_end(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BAD_ROWS", 10)
    with pytest.raises(UserError, match="10 bad rows, such as file, row 12: column 'month'"):
        received(CSV.replace(b"2025-07", b"soon"))


def test_one_long_line_does_not_take_the_next_with_it():
    first, second = received(b'{"id": "' + b"x" * 3_000_000 + b'"}\n' + json.dumps(EVENT).encode())
    assert ("over the limit" in first.reason, second.origin, second.fact.id) == (True, "file, line 2", "a")


def test_an_offer_of_endless_rows_is_refused_without_holding_them():
    [refused] = received("month,ptid,mw,price\n" + "2025-07,1,1,1\n" * 10_100)
    assert "row 2" in refused.origin
    assert "over the limit of 10,000 rows for one event" in refused.reason


@pytest.mark.slow
def test_memory_does_not_grow_with_a_table_whose_offers_are_scattered(tmp_path):
    def peak(offers):
        rows = (f"2025-07,{ptid},1,{price}\n" for price in (1, 2) for ptid in range(offers))
        (path := tmp_path / "offers.csv").write_text("month,ptid,mw,price\n" + "".join(rows))
        tracemalloc.start()
        try:
            assert sum(len(one.fact.points) for one in read_events(path)) == 2 * offers
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(10) and peak(3_000) - peak(1_000) < 400_000


def test_the_docs_state_each_limit():
    page = (ROOT / "docs/files.md").read_text()
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert (f"{value // 10**6} MB" if name.endswith("BYTES") else f"{value:,}") in page
