"""The commands of the guide to closing a month, run on the demo."""

import re
import shlex

import pytest

from support.command import Capwatch
from support.services import ROOT


@pytest.mark.slow
def test_the_guide_closes_november(demo_db, tmp_path, monkeypatch):
    guide, capwatch = (ROOT / "docs/closing-a-month.md").read_text(encoding="utf-8"), Capwatch(demo_db, tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    shown = ""
    for command in re.findall(r"^capwatch (.*)", guide, re.M):
        done = capwatch.run(*shlex.split(command))
        assert done.code == 0, (command, done.err)
        shown += done.out
    assert "From DEMO-GRANITE-PEAKERS: Its offer at PTID 300012" in shown
    (notice,) = capwatch("notices", "--month", "2026-11")
    assert (capwatch("month", "2026-11")["ready"], notice["amount"]) == (True, "137700.00")
    assert {path.name for path in tmp_path.glob("*2026*")} == {
        "booked-2026-08.xlsx",
        "2026-11.pdf",
        "2026-11-public.xlsx",
    }
