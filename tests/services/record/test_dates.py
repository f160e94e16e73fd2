"""Events dated ahead of now, corrections dated behind, and feeds that use the clock's ids."""

import json
from datetime import UTC, date, datetime
from itertools import count

import pytest

from capwatch.services.access.acts import Forbidden, submit
from capwatch.services.access.tokens import Caller
from capwatch.services.actions.replay import replay
from capwatch.services.inbound.received import receive
from capwatch.services.inbound.unstamped import Unstamped
from capwatch.services.queries.view import open_view
from capwatch.services.record.clock import advance_clock, log_date
from capwatch.services.record.intake import ingest, store_batch
from capwatch.services.store.database import Store
from support.market import cleared, event, offer, rip

# 22:00 on 30 June in New York.
NOW = datetime(2026, 7, 1, 2, tzinfo=UTC)
TODAY = date(2026, 6, 30)
FEED = Caller("T-1", "ingest", "upstream")


@pytest.fixture
def store(db):
    with Store(db, lambda: NOW) as opened:
        yield opened


def message(fields, id_="a", time="2026-06-01T00:00:00Z"):
    return receive(f"row {id_}", json.dumps({"id": id_, "time": time} | fields).encode())


def by_kafka(store, *messages):
    return store_batch(store, messages, "kafka")


def by_http(store, *messages):
    return submit(store, FEED, messages)[0]


def by_command(store, *messages):
    return ingest(store, [messages], "operator")


def clock(store):
    with open_view(store) as view:
        return log_date(view.connection, view.history.fact_cache.current)


@pytest.mark.parametrize("send", [by_kafka, by_http])
def test_a_future_time_or_day_is_refused_beyond_five_minutes_of_skew(store, send):
    for future in (message(rip(), time="2026-07-01T02:05:01Z"), message(event("clock.advanced", date="2026-07-01"))):
        [refused] = send(store, future).refused
        assert "in the future" in refused.reason
    skewed, today = (
        message(rip(), time="2026-07-01T02:05:00Z"),
        message(event("clock.advanced", date="2026-06-30"), "b"),
    )
    assert (send(store, skewed, today).accepted, clock(store)) == (2, TODAY)


@pytest.mark.parametrize("way", ["kafka", "http"])
def test_a_strict_feed_cannot_report_what_has_not_happened(store, on_each, way):
    def send(*fields):
        messages = [message(one, f"m{next(numbers)}") for one in fields]
        if way == "kafka":
            return store_batch(store, messages, "kafka-feed:offers")
        return submit(store, FEED, messages, strict=True, skip_bad=True)[0]

    def reports(month, day):
        paid = event("penalty.paid", finding="F-2025-07-218271bffb2a", reference="r", amount=5, on=day)
        return cleared(month), paid, event("scr.data_provided", scr="S1", deadline="2026-06-01", on=day)

    numbers = count()
    assert send(*reports("2026-08", "2026-07-01")).accepted == 3
    assert ["in the future" in one.reason for one in send(*reports("2026-09", "2026-07-02")).refused] == [True] * 3
    if way == "kafka":
        letters = [one["id"] for one in on_each("dead-letters")]
        assert [one.outcome for one in replay(store, letters, "operator")] == ["refused"] * 3
    assert by_kafka(store, message(cleared("2026-09"))).accepted == 1


def test_a_message_cannot_pass_for_a_row_without_a_time(store):
    future = message(rip(), time="2062-01-01T00:00:00Z")
    future.unstamped = Unstamped(id=False, time=True, sent_at=0)
    assert len(by_kafka(store, future).refused) == 1


def test_replaying_the_dead_letter_of_a_future_tick_is_refused_too(store, on_each):
    by_kafka(store, message(event("clock.advanced", date="2062-01-01")))
    [letter] = on_each("dead-letters")
    assert [one["outcome"] for one in replay(store, [letter["id"]], "operator")] == ["refused"]
    assert clock(store) is None


def test_the_command_line_takes_future_dates_for_trial_databases(store):
    by_command(store, message(event("clock.advanced", date="2030-01-01"), time="2030-01-01T06:00:00Z"))
    assert clock(store) == date(2030, 1, 1)


@pytest.mark.parametrize("send", [by_kafka, by_http, by_command])
def test_a_month_beyond_25_years_is_refused_on_every_way_in(store, send):
    for far in (offer("2051-07", "900001", (1, 1)), rip() | {"from": "2099-01"}):
        [refused] = send(store, message(far)).refused
        assert "more than 25 years ahead" in refused.reason
    assert by_kafka(store, message(offer("2051-06", "900001", (1, 1)))).accepted == 1


@pytest.mark.parametrize(
    "upstream",
    [
        message(rip(), "clock-2026-06-30"),
        message(event("clock.advanced", date="2020-01-01"), "clock-2026-06-30"),
        message(event("event.retracted", event="clock-2026-06-30")),
    ],
)
def test_a_feed_cannot_suppress_our_tick(store, upstream):
    by_kafka(store, upstream)
    assert ([advance_clock(store), advance_clock(store)], clock(store)) == ([True, False], TODAY)


def test_a_correction_with_an_older_time_is_reported_as_superseded(store):
    def version(id_, day, ptid="900001"):
        return message(offer("2025-07", ptid, (100, day)), id_, f"2026-06-{day:02}T00:00:00Z")

    assert by_kafka(store, version("a", 10), version("b", 20)).superseded == 0
    tally = by_kafka(store, version("c", 15), version("d", 1, "900002"), version("e", 25), version("f", 24))
    assert (tally.accepted, tally.superseded) == (4, 2)
    assert [(one.where, one.held_by) for one in tally.superseded_events] == [("row c", "b"), ("row f", "e")]
    assert by_kafka(store, version("c", 15)).superseded == 0
    assert by_kafka(store, message(event("event.retracted", event="e"), "r"), version("g", 24)).superseded == 0


def test_a_feeds_token_amends_a_rule_unless_tokens_are_strict(store):
    amendment = [message(event("rule.amended", parameter="notice.days", value=1, from_="2025-05"))]
    with pytest.raises(Forbidden, match=r"rule\.amended"):
        submit(store, FEED, amendment, strict=True)
    assert by_http(store, *amendment).accepted == 1
