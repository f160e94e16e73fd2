"""A table that is edited and loaded with --sync leaves what a new database would hold, and touches nothing else."""

from io import BytesIO

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from capwatch.projections.engine.source import CurrentFacts
from capwatch.services.actions.load import load
from capwatch.services.actions.read_files import InputFile
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store
from capwatch.services.store.log import head
from capwatch.services.store.source import LogSource
from support.files import received, saved, workbook
from support.services import ROOT

ENROLLED = ["SCR", "PTID", "From", "UCAP", "Minimum payment"]


def offers(months, ptid=1, price=4):
    return "month,ptid,mw,price\n" + "".join(f"2025-{month:02},{ptid},1,{price}\n" for month in months)


def loaded(store, *contents, **flags):
    files = [
        InputFile(BytesIO(one.encode() if isinstance(one, str) else one), f"f{n}") for n, one in enumerate(contents)
    ]
    return load(store, files, "cli:test", **flags)


def holding(store, type_name="offer.submitted"):
    with store.reading() as connection:
        current = CurrentFacts(LogSource(connection, head(connection).position))
        return [logged.fact for logged in current.read([type_name], None)[type_name]]


def months(store, ptid=1):
    return [int(fact.month[5:]) for fact in holding(store) if fact.ptid == str(ptid)]


@pytest.fixture
def own(sqlite_db):
    with Store(sqlite_db) as store:
        yield store


def test_a_deleted_row_is_named_and_then_retracted_with_every_version(store):
    loaded(store, offers([5, 6, 7]))
    loaded(store, offers([5, 6, 7], price=9))
    [gone] = loaded(store, offers([5, 7], price=9)).gone
    assert (gone.key, gone.retracted, months(store)) == ({"month": "2025-06", "ptid": "1"}, False, [5, 6, 7])
    assert (loaded(store, offers([5, 7], price=9), sync=True, dry_run=True).retracted, months(store)) == (1, [5, 6, 7])
    report = loaded(store, offers([5, 7], price=9), sync=True)
    assert (report.accepted, report.duplicates, report.retracted, months(store)) == (0, 2, 1, [5, 7])
    assert loaded(store, offers([5, 7], price=9), sync=True).gone == []


def test_a_row_that_a_later_load_added_is_the_tables_too(own):
    for listed in ([5, 6], [5, 6, 7], [5, 6]):
        loaded(own, offers(listed), sync=True)
    assert months(own) == [5, 6]


@pytest.mark.slow
@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(7, 10), st.sampled_from([None, 4, 9])), min_size=1, max_size=4))
def test_any_edits_leave_what_the_last_table_says(tmp_path_factory, edits):
    prices = dict.fromkeys(range(4, 9), 4)
    with Store(str(tmp_path_factory.mktemp("sync") / "test.db")) as store:
        for month, price in [(4, 4), *edits]:
            prices = {key: value for key, value in (prices | {month: price}).items() if value}
            loaded(store, offers([]) + "".join(f"2025-{n:02},1,1,{p}\n" for n, p in prices.items()), sync=True)
            assert {int(fact.month[5:]): fact.points[0].price for fact in holding(store)} == prices


def test_other_tables_are_left_alone_whatever_their_files_are_called(own):
    for content in (offers([5, 6, 7]), offers([5, 6, 7], ptid=2), offers([8, 9]), offers([5, 6])):
        loaded(own, content, sync=True)
    assert (months(own), months(own, 2)) == ([5, 6, 8, 9], [5, 6, 7])


def test_a_feeds_fact_holds_again_when_the_row_that_corrected_it_goes(own):
    fields = '"type": "offer.submitted", "ptid": "1", "points": [{"mw": 1, "price": 2}], "time": "2025-01-01T00:00:00Z"'
    loaded(own, "".join(f'{{"id": "feed-{n}", "month": "2025-0{n}", {fields}}}\n' for n in (7, 8)))
    loaded(own, offers([5, 6, 7]))
    [gone] = loaded(own, offers([5, 6]), sync=True).gone
    assert (gone.held_by, [fact.id for fact in holding(own)[2:]]) == ("feed-7", ["feed-7", "feed-8"])


def test_rows_that_came_by_kafka_are_a_feeds(own):
    ingest(own, [received(offers([5, 6, 7]))], "kafka")
    assert (loaded(own, offers([5, 6]), sync=True).gone, months(own)) == ([], [5, 6, 7])


def test_a_table_from_before_tables_were_marked_is_recognised(own):
    ingest(own, [received(offers([5, 6, 7]))], "cli:ann")
    for listed in ([5, 6, 7, 8], [5, 6]):
        loaded(own, offers(listed), sync=True)
    assert months(own) == [5, 6]


@pytest.mark.parametrize("listed", [[10], [9, 10], [10, 11, 12], [8, 9, 10, 11, 12]])
def test_an_extract_or_an_overlapping_table_retracts_nothing_and_says_so(own, listed):
    loaded(own, offers(range(5, 11)))
    report = loaded(own, offers(listed), sync=True)
    assert (report.retracted, set(range(5, 11)) <= set(months(own))) == (0, True)
    assert "may be another table" in report.gone[0].doubt


def test_a_small_table_that_shares_a_key_keeps_its_other_rows(own):
    loaded(own, offers([5, 6, 7, 8]))
    loaded(own, offers([8, 9], price=9))
    loaded(own, offers([5, 6, 7, 8]), sync=True)
    assert months(own) == [5, 6, 7, 8, 9]


@pytest.mark.parametrize("skip_bad", [False, True])
def test_nothing_is_retracted_while_a_row_is_bad(own, skip_bad):
    loaded(own, offers([5, 6, 7]))
    report = loaded(own, offers([5, 6]) + "2025-07,1,one,4", sync=True, skip_bad=skip_bad)
    assert (report.rejected, report.retracted, report.accepted, months(own)) == (1, 0, 0, [5, 6, 7])


def test_a_row_that_moved_to_another_file_of_the_load_stays(own):
    loaded(own, offers([5, 6, 7]), offers([8, 9]))
    assert (loaded(own, offers([7, 8, 9]), offers([5, 6]), sync=True).retracted, months(own)) == (0, [5, 6, 7, 8, 9])


def test_a_row_with_its_own_id_can_be_put_back(own):
    def table(listed):
        return "id,month,ptid,mw,price\n" + "".join(f"o{n},2025-0{n},1,1,4\n" for n in listed)

    for listed in ([5, 6, 7], [5, 7], [5, 6, 7], [5, 7]):
        loaded(own, table(listed), sync=True)
        assert months(own) == listed


def test_a_row_whose_own_time_was_moved_back_holds(own):
    for day, price in ((20, 4), (10, 9)):
        loaded(own, f"time,month,ptid,mw,price\n2025-04-{day},2025-05,1,1,{price}", sync=True)
    assert holding(own)[0].points[0].price == 9


def portfolio(start="May-25", balances=(["S1", "May-24", 10, "Apr-25"],), offered="May-25"):
    return workbook(
        {
            "Enrollments": [ENROLLED, *([name, 1, "May-25", 1, 9] for name in ("S1", "S2"))],
            "Resources": [["PTID", "From", "Kind", "Zone", "Party"], [1, start, "SCR aggregation", "J", "RIP"]],
            "Opening balances": [["SCR", "First offer", "Months cleared", "Through"], *balances],
            "Offers": [["Month", "PTID", "MW", "Price"], [offered, 1, 1, 9]],
        }
    )


def test_a_sheet_that_lost_its_only_key_is_known_by_the_sheets_beside_it(own):
    loaded(own, portfolio())
    report = loaded(own, portfolio(start="Jun-25", balances=()), sync=True)
    assert [row.edited_to for row in report.gone] == [{"from": "2025-06", "ptid": "1"}, None]
    assert [fact.from_ for fact in holding(own, "resource.registered")] == ["2025-06"]
    assert holding(own, "scr.history_loaded") == []


def test_a_copy_of_the_workbook_for_the_next_month_keeps_this_months_offer(own):
    loaded(own, portfolio())
    assert (loaded(own, portfolio(offered="Jun-25"), sync=True).retracted, months(own)) == (0, [5, 6])


def test_a_deleted_offer_stops_counting_toward_twelve_months(capwatch):
    def counters():
        return [one["months_cleared"] for one in capwatch("status", "scr", "--month", "2025-11")]

    rip = ROOT / "examples/rip"
    capwatch("ingest", "--backfill", rip / "portfolio.xlsx", rip / "offers.csv", rip / "prices.csv")
    lines = (rip / "offers.csv").read_text().splitlines(keepends=True)
    edited = saved(capwatch, "renamed.csv", "".join(line for line in lines if not line.startswith("Jun")))
    told = capwatch.run("ingest", edited).out
    assert ("month 2025-06, ptid 900001" in told, "--sync" in told, counters()) == (True, True, [5, 3, 12])
    assert "1 retracted" in capwatch.run("ingest", "--sync", edited).out
    # June cleared at $12.50, which had counted for all three. The laundry reaches twelve in July instead.
    assert counters() == [4, 2, 12]


def test_a_sheet_that_has_gone_is_named_and_left_alone(own):
    enrollments = {"Enrollments": [ENROLLED, ["S1", 1, "May-25", 1, 9]]}
    loaded(own, workbook(enrollments | {"Offers": [["Month", "PTID", "MW", "Price"], ["May-25", 1, 1, 9]]}))
    [gone] = loaded(own, workbook(enrollments), sync=True).gone
    assert (gone.type, gone.retracted, months(own)) == ("offer.submitted", False, [5])


@pytest.mark.parametrize("together", [False, True])
def test_a_row_that_two_tables_state_holds_until_both_have_lost_it(own, together):
    first, second = offers([4, 5, 6, 7]), offers([7, 8, 9])
    report = loaded(own, first, second) if together else [loaded(own, one) for one in (first, second)][-1]
    assert (report.accepted, report.duplicates, report.corrected) == (6 if together else 2, 1, 0)
    assert loaded(own, second).accepted == 0
    [gone] = loaded(own, offers([4, 5, 6]), sync=True).gone
    assert (gone.retracted, gone.held_by is not None, months(own)) == (True, True, [4, 5, 6, 7, 8, 9])
    loaded(own, offers([8, 9]), sync=True)
    assert months(own) == [4, 5, 6, 8, 9]


def test_a_table_in_doubt_is_still_in_doubt_when_it_is_loaded_again(own):
    loaded(own, offers(range(5, 11)))
    loaded(own, offers([10, 11]))
    assert "may be another table" in loaded(own, offers([10, 11]), sync=True).gone[0].doubt


def test_the_parts_of_a_table_that_was_split_do_not_retract_each_other(own):
    loaded(own, offers([5, 6, 7, 8]))
    report = loaded(own, offers([5, 6]), offers([7, 8]), sync=True)
    assert (report.accepted, report.duplicates, report.retracted) == (0, 4, 0)
    for part in ([5, 6], [7, 8]):
        loaded(own, offers(part), sync=True)
        assert months(own) == [5, 6, 7, 8]
    loaded(own, offers([7]), sync=True)
    assert months(own) == [5, 6, 7]


def test_a_ptid_that_was_mended_in_every_month(own):
    for ptid in (2, 3):
        loaded(own, offers([5, 6, 7]) + offers([5, 6, 7], ptid).partition("\n")[2], sync=True)
    assert [months(own, ptid) for ptid in (1, 2, 3)] == [[5, 6, 7], [], [5, 6, 7]]
