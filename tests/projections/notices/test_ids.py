"""No id ever stands for two contents."""

import shutil

from support.command import Capwatch
from support.money import found_short, verified


def test_a_restored_database_gives_its_decisions_ids_of_their_own(capwatch, tmp_path):
    capwatch.ingest(found_short())
    capwatch("tick", "2030-01-01", "--ahead")
    shutil.copy(capwatch.db, tmp_path / "restored.db")
    restored, shared = Capwatch(str(tmp_path / "restored.db"), tmp_path), len(capwatch("log"))
    for one, mw in ((capwatch, 95), (restored, 97)):
        one.ingest([verified(mw) | {"id": f"verified-{mw}", "time": "2026-06-01T00:00:00Z"}])
    ours, theirs = ({entry["id"]: entry["type"] for entry in one("log")[shared:]} for one in (capwatch, restored))
    assert {"finding.recorded", "notice.sent", "penalty.reversed", "penalty.imposed"} <= set(ours.values())
    assert ours.keys() & theirs.keys() == set()
