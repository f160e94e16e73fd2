"""`capwatch status` and its subjects, for people and as JSON."""

import pytest

from support.command import Capwatch
from support.control import JULY, determined, market, plant, projected, reviewed, sale, withheld
from support.market import cleared, enrolled, event, offer, rip


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("status")
    capwatch = Capwatch(str(folder / "status.db"), folder)
    entrant = [*plant(50, "200003", "NEW"), reviewed(ptid="200003"), projected(1, ptid="200003")]
    request = event("exemption.requested", ptid="200003", party="NEW", on="2024-01-05", decision_period_on="2024-06-03")
    scrs = [rip(), *(enrolled(f"S{n}", 1, 2) for n in range(4)), offer(JULY, "900001", (4, 2))]
    opening = event("scr.history_loaded", scr="S0", first_offer="2024-01", months_cleared=9, through="2025-06")
    measure = event("measure.imposed", measure="M1", party="GEN-B", conduct_on="2025-05-02")
    offers = [offer(JULY, "200001", (900, 0)), offer(JULY, "200003", (50, 6)), cleared(JULY)]
    supplier = [*plant(1_200), *plant(0, "200002"), withheld(), sale(from_=JULY, to="2025-09"), determined()]
    rest = [determined(False, "REST-J", zone) for zone in ("NYC", "G-J")] + [determined(False, "REST-G", "G-J")]
    capwatch.ingest([*market(), *supplier, *rest, *entrant, request, *scrs, opening, measure, *offers])
    return capwatch


def test_the_overview_says_who_is_mitigated_under_which_clause_and_until_when(busy):
    answer = busy("status", "--month", JULY)
    rows = {(row["party"], row["subject"], row["clause"], row["until"]) for row in answer["mitigated"]}
    assert rows == {
        ("GEN-A", "GEN-A", "23.4.5.4", None),
        ("GEN-A", "200002", "4.5(f)", None),
        ("GEN-A", "X1", "23.4.5.4.1(a)", "2025-09"),
        ("NEW", "200003", "4.5(g)", "2028-04"),
        ("RIP-A", "S0", "23.4.5.7.5", "2025-09"),
        *(("RIP-A", f"S{n}", "23.4.5.7.5", "2026-06") for n in (1, 2, 3)),
        ("GEN-B", "M1", "4.7", "2025-11"),
    }
    assert [row["subject"] for row in answer["ending_soon"]] == ["X1", "S0"]


def test_the_month_defaults_to_the_next_auction_and_may_come_before_the_subject(busy):
    assert busy("status")["month"] == busy("status", "party", "GEN-A")["month"] == "2025-08"
    assert busy("status", "--month", "2025-06", "party", "GEN-A")["month"] == "2025-06"


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("", "4 SCRs"),
        ("party", "REST-G"),
        ("party --csv", "GEN-A,NYC,900"),
        ("party GEN-A", "GEN-A is the responsible party"),
        ("resource", "200003"),
        ("resource 200003", "Deliver the Unit Net CONE data"),
        ("sale", "running"),
        ("sale X1", "(2) paid more in the zone"),
        ("windows", "2028-04"),
        ("measures", "2025-11-02"),
    ],
)
def test_each_status_reads_as_a_table(busy, words, shown):
    done = busy.run("status", *words.split())
    assert (done.code, shown in done.out) == (0, True), done.out + done.err
    assert busy("status", *words.removesuffix("--csv").split())


@pytest.mark.parametrize("subject", ["party", "resource", "sale"])
def test_an_unknown_subject_is_refused(busy, subject):
    done = busy.run("status", subject, "NOPE")
    assert (done.code, "'NOPE'" in done.err) == (1, True)


def test_an_empty_log_has_nobody_mitigated(capwatch):
    assert capwatch("status")["mitigated"] == []


@pytest.mark.parametrize(
    ("bad", "said"),
    [
        (event("mmu.consulted", matter="host_load", ptid="1", on="2025-01-01"), "ptid and month"),
        (event("measure.imposed", measure="M", party="A", conduct_on="2025-02-01", ends_on="2025-01-31"), "is before"),
        (reviewed(existing_mw=10), "added_mw is required"),
        (reviewed(out_of_service_since="2025-08"), "is after starting_month"),
    ],
)
def test_an_event_that_contradicts_itself_is_refused(capwatch, bad, said):
    done = capwatch.run("ingest", capwatch.file([bad]))
    assert (done.code, said in done.out + done.err) == (1, True)
