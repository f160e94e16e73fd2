"""docs/supplier/counters.md, followed as it is written."""

import re
import shlex
import shutil
from datetime import datetime

from openpyxl import load_workbook

from support.services import ROOT

GUIDE = (ROOT / "docs/supplier/counters.md").read_text(encoding="utf-8")


def test_each_command_prints_what_the_guide_shows(capwatch, monkeypatch):
    shutil.copytree(ROOT / "examples/rip", capwatch.folder / "examples/rip")
    monkeypatch.chdir(capwatch.folder)
    steps = re.findall(r"^\$ capwatch (.*)\n((?:[^$`].*\n)*)", GUIDE, re.MULTILINE)
    assert len(steps) == GUIDE.count("\n$ ") > 0
    for command, printed in steps:
        done = capwatch.run(*shlex.split(command))
        assert (done.code, done.out, done.err) == (0, printed, "")
    # The months in which NYC cleared at or above the floor: $9, then $10 + $2.50, then $4 with ten months before.
    assert {one["scr"]: [month[5:] for month in one["months_counted"]] for one in capwatch("status", "scr")} == {
        "EX-BAKERY": ["05", "06", "07", "08", "10"],
        "EX-COLDSTORE": ["05", "06", "10"],
        "EX-LAUNDRY": ["05", "06"],
    }


def _shown(cell):
    if isinstance(cell.value, datetime):
        return f"{cell.value:%b-%y}"
    return "" if cell.value is None else f"${cell.value:.2f}" if "$" in cell.number_format else str(cell.value)


def test_the_guide_shows_the_example_files_as_they_are():
    shown = [[cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"^\| .*", GUIDE, re.MULTILINE)]
    book = load_workbook(ROOT / "examples/rip/portfolio.xlsx")
    assert shown == [list(map(_shown, row)) for sheet in book for row in sheet.iter_rows(min_row=3)]
    lines = {line for path in (ROOT / "examples/rip").glob("*.csv") for line in path.read_text().splitlines()}
    assert set(re.findall(r"^    (\S.*)", GUIDE, re.MULTILINE)) <= lines
