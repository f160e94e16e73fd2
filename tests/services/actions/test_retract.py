import pytest

from support.market import below_floor


@pytest.fixture
def offer(capwatch):
    """The id of an offer of 100 MW at $0, which takes NYC from $11 to $10: 1.5 × $1 × 100,000 kW."""
    capwatch.ingest(below_floor())
    [finding] = capwatch("findings")
    return next(one["id"] for one in capwatch("log", "--type", "offer.submitted") if one["ptid"] in finding["ptids"])


def test_a_retraction_shows_the_findings_and_dollars_that_it_changed(capwatch, offer):
    foreseen = capwatch("retract", "--dry-run", offer)
    assert capwatch("findings")[0]["amount"] == "150000.00"
    report = capwatch("retract", offer, "--reason", "sent by mistake")
    assert report == foreseen | {"dry_run": False}
    assert (report["retracted"], report["difference"]) == (1, "-150000.00")
    assert ("withdrawn", "scr_below_floor") in [(one["change"], one["kind"]) for one in report["findings"]]
    assert capwatch("log", "--type", "event.retracted")[0]["reason"] == "sent by mistake"


def test_retracting_twice_adds_nothing_and_a_retraction_can_be_undone(capwatch, offer):
    assert "from $150,000.00 to $0.00" in capwatch.run("retract", offer).out
    assert "already retracted" in capwatch.run("retract", offer).out
    [retraction] = capwatch("log", "--type", "event.retracted")
    assert capwatch("retract", retraction["id"])["difference"] == "150000.00"


@pytest.mark.parametrize(("other", "cause"), [("nothing", "no event 'nothing'"), ("capwatch:x", "our own decisions")])
def test_one_bad_id_retracts_nothing(capwatch, offer, other, cause):
    done = capwatch.run("retract", offer, other)
    assert (done.code, cause in done.err, capwatch("log", "--type", "event.retracted")) == (1, True, [])
