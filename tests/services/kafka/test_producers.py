"""Messages as real producers send them."""

import asyncio
import json
import subprocess
from base64 import b64decode
from contextlib import contextmanager
from pathlib import Path

import pytest

from capwatch.services.kafka.clients import create_topics
from support.market import offer, stamped
from support.messages import BAD, WRAPPINGS
from support.workers import wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.postgres, pytest.mark.slow]


def test_every_compression_and_wrapping_arrives_and_no_bad_message_blocks_its_batch(service_on_each, events):
    service, wrappings, bad = service_on_each, list(WRAPPINGS.values()), list(BAD.values())
    # Kafka's default limit on a message, which the dead letter of one that is too large must also meet.
    service.create("capwatch.dead-letters")
    expected = {}
    for n, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        good = [wrappings[i % len(wrappings)](one) for i, one in enumerate(events[n::4])]
        messages = [good[0], *((value, headers) for value, headers, _ in bad[n::4]), *good[1:]]
        offsets = service.produce("capwatch.offers", messages, compression_type=codec, linger_ms=50)
        for offset, (value, _, reason) in zip(offsets[1:], bad[n::4], strict=False):
            expected[f"{service.cluster.topic('capwatch.offers')}, partition 0, offset {offset}"] = value or b"", reason
    service.start()
    service.assert_as_clean_run(events)
    letters = {letter["origin"]: letter for _, letter in service.received("capwatch.dead-letters")}
    assert letters.keys() == expected.keys()
    for origin, (value, reason) in expected.items():
        letter = letters[origin]
        assert reason in letter["reason"]
        assert b64decode(letter["bytes_base64"]) == (value[:600_000] if letter["truncated"] else value)
        assert b64decode(service.capwatch("dead-letters", "show", letter["id"])["bytes_base64"]) == value
    assert sum(letter["truncated"] for letter in letters.values()) == 1


def test_a_topic_that_does_not_start_at_offset_zero(service, events):
    service.produce("capwatch.offers", [b"deleted by retention"] * 10 + events)
    service.expire("capwatch.offers", before=10)
    service.start()
    service.assert_as_clean_run(events)
    assert service.capwatch("dead-letters") == []


@contextmanager
def java_upstream(shared_stack, service, compression):
    asyncio.run(create_topics(service.cluster))
    source = Path(__file__).with_name("Upstream.java")
    command = [
        "java",
        "-XX:TieredStopAtLevel=1",
        "-cp",
        shared_stack("classpath")["CLASSPATH"],
        source,
        service.cluster.servers,
        service.group,
    ]
    with subprocess.Popen([*command, compression], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as java:

        def do(*steps):
            for step in steps:
                topic = "auctions" if isinstance(step, dict) and step["type"] == "auction.cleared" else "offers"
                line = step if isinstance(step, str) else f"{service.cluster.topic(topic)} {json.dumps(step)}"
                print(line, file=java.stdin, flush=True)
                assert java.stdout.readline() == "done\n"

        yield do


def test_of_the_java_clients_transactions_only_the_committed_arrive(shared_stack, service, events):
    """Markers and aborted records also leave gaps in the offsets: first, in the middle, and last."""
    aborted = stamped(offer("2025-07", "100001", (2_000, 0), id=f"aborted-{n}") for n in range(3))
    service.start()
    with java_upstream(shared_stack, service, "snappy") as do:
        do("begin", aborted[0], "flush", "abort")
        do("begin", *events[:50], "commit")
        do("begin", aborted[1], "flush", "abort")
        do("begin", *events[50:], "commit")
        do("begin", aborted[2], "flush", "abort")
    service.assert_as_clean_run(events)


def test_an_open_transaction_counts_as_backlog(shared_stack, service, events):
    """June's corrected offer is on its way when the results arrive, so no notice is issued only to be withdrawn."""
    correction = offer("2025-06", "900001", (100, 12), id="corrected", time="2026-02-01T00:00:00Z")
    worker = service.start()
    with java_upstream(shared_stack, service, "lz4") as do:
        do("begin", correction, "flush")
        service.produce("capwatch.reference", events)
        wait_until(lambda: service.position() == len(events), "the other events")
        for lag in (2, 3):
            do(correction, "flush")
            worker.wait_for_lag(lag)
        assert service.position() == len(events)
        do("commit")
    service.assert_as_clean_run([*events, correction])
    assert [notice["action"] for notice in service.capwatch("notices")] == ["issued"] * 5
