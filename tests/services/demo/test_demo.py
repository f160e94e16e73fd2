import shlex
from decimal import Decimal

import pytest

from support.command import Capwatch
from support.market import below_floor


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    capwatch = Capwatch(str(folder / "demo.db"), folder)
    return capwatch, capwatch("demo")


def test_every_command_that_the_story_suggests_works(demo):
    capwatch, told = demo
    commands = [words for chapter in told["story"] for words in chapter["try"]]
    assert len(commands) >= 5
    for words in commands:
        done = capwatch.run(*shlex.split(words))
        assert (done.code, bool(done.out.strip())) == (0, True), words


def test_the_correction_lowers_the_penalty_by_one_revised_notice(demo):
    issued, revised = demo[0]("notices", "--month", "2025-07")
    assert (issued["action"], revised["action"]) == ("issued", "revised")
    assert 0 < Decimal(revised["amount"]) < Decimal(issued["amount"])


def test_the_market_has_no_data_problems(demo):
    capwatch, _ = demo
    assert {one["kind"] for one in capwatch("findings")}.isdisjoint({"missing_data", "price_mismatch"})
    assert capwatch("verify")["ok"]


def test_running_it_again_adds_nothing(demo):
    capwatch, told = demo
    before = capwatch("verify")["head"]
    assert capwatch("demo")["story"] == told["story"]
    assert capwatch("verify")["head"] == before


def test_it_leaves_a_real_log_alone(capwatch):
    capwatch.ingest(below_floor())
    before = capwatch("verify")["head"]
    done = capwatch.run("demo")
    assert (done.code, "holds other events" in done.err, capwatch("verify")["head"]) == (1, True, before)
