"""Workers under crashes, failovers, lost topics, forgeries, repeats and reordering, all drawn from one seed.

The code that stores, decides and sends is the worker's own, on a real database, and a crash is an exception at any
statement or commit of it. Upstream sends again only the offsets that a finding names as lost.
"""

import json
import random
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count

from aiokafka.errors import MessageSizeTooLargeError
from sqlalchemy import event as hooks

from capwatch.events.calendar import month_range
from capwatch.events.feeds import EventsLost
from capwatch.projections.feeds.lost_events import finding_of
from capwatch.services.kafka.backlog import KEEPING_UP_SECONDS
from capwatch.services.kafka.deciding import Decider
from capwatch.services.kafka.outbox import Relay
from capwatch.services.kafka.reconciling import Reconciler
from capwatch.services.kafka.rewrites import marks_in_doubt
from capwatch.services.kafka.settings import DECISION_TOPICS
from capwatch.services.kafka.storing import store_records
from capwatch.services.kafka.watching import WATCHED_SECONDS
from capwatch.services.record.evaluator import evaluate, rebuild
from capwatch.services.store.log import events_of
from capwatch.services.store.positions import saved_positions
from support.market import cleared, easy, enrolled, event, offer, rip, stamped
from support.messages import BAD, WRAPPINGS, encoded
from support.simulated_broker import Broker, copy_of, go_back_to

MONTHS = list(month_range("2025-05", "2025-10"))
# 20 MW moves the price too little for a penalty.
MW = {"900001": 20, "900002": 70, "900003": 100, "900004": 200}
PARTITIONS, WORKERS = {"feed": 4, "monitor": 1}, 3
SMALL_BAD = [(value, headers) for value, headers, _ in BAD.values() if len(value or b"") < 60_000]
DEAD_LETTERS, DEAD_LETTER_LIMIT = "capwatch.dead-letters", 5_000


class Crash(Exception):
    pass


@dataclass
class Worker:
    decider: Decider
    reconciler: Reconciler
    relays: list
    # What it has read and not yet acted on. Anything may happen in between.
    looked: tuple | None = None
    fetched: tuple = ()


class Simulation:
    def __init__(self, store, seed):
        self.store, self.random, self.numbers, self.seconds = store, random.Random(seed), count(), count()
        self.now, self.fuse, self.faults = datetime(2026, 3, 1, 17, tzinfo=UTC), None, Counter()
        self.broker, self.unwatched_seconds, self.topic_down = Broker(PARTITIONS), 0, None
        self.stated, self.delayed, self.delivered, self.paid = [], [], [], set()
        # Records that must become dead letters, and those that were reported lost.
        self.bad, self.lost, self.losses = [], [], set()
        # For each decision, the ids of the events that were on Kafka when its maker last looked at the backlog.
        self.on_kafka, self.known_to = set(), {}
        store.now, store.backlog_remains = lambda: self.now, self.backlog_remains
        hooks.listen(store.engine, "before_cursor_execute", self.may_crash)
        hooks.listen(store.engine, "commit", self.may_crash)
        self.workers = [self.new_worker() for _ in range(WORKERS)]
        self.reconcile(self.workers[0])
        self.standby = copy_of(store)

    def new_worker(self):
        # So much time passes between looks that a backlog never counts as a steady flow.
        decider = Decider(self.store, keeps_time=True, clock=lambda: next(self.seconds) * (KEEPING_UP_SECONDS + 1))
        reconciler = Reconciler(self.store, "simulated", {}, clock=lambda: self.unwatched_seconds)
        return Worker(decider, reconciler, [Relay(self.store, topic, self.send) for topic in DECISION_TOPICS])

    def may_crash(self, *_):
        if self.fuse is not None:
            self.fuse -= 1
            if self.fuse < 0:
                self.fuse = None
                raise Crash

    def backlog_remains(self, connection):
        saved = saved_positions(connection)
        return not all(extent.is_read_at(saved.get(one)) for one, extent in self.broker.extents().items())

    # Upstream and the monitor.

    def state(self, *events):
        """Times rise in the order of stating, which is not the order of arrival."""
        self.stated += (new := stamped(events, self.numbers))
        self.delayed += new

    def produce(self, value, headers, topic="feed"):
        return self.broker.produce(self.random.choice(self.broker.partitions(topic)), value, headers)

    def arrive(self, most=6):
        self.random.shuffle(self.delayed)
        for one in self.delayed[:most]:
            self.produce(*self.random.choice(list(WRAPPINGS.values()))(one), "monitor" if "by" in one else "feed")
            self.on_kafka.add(one["id"])
        del self.delayed[:most]

    def enrolment(self, ptid, floor):
        return enrolled(f"S{ptid}", MW[ptid], floor, ptid)

    def happen(self):
        month, ptid = self.random.choice(MONTHS), self.random.choice(list(MW))
        retractable = [one["id"] for one in self.stated if one["type"] in ("offer.submitted", "auction.cleared")]
        options = [offer(month, ptid, (MW[ptid], self.random.choice((0, 0, 12))))] * 8 + [cleared(month)] * 3
        options.append(self.enrolment(ptid, self.random.choice((12, 12, 0))))
        options += [event("event.retracted", event=self.random.choice(retractable))] if retractable else []
        self.state(self.random.choice(options))

    def repeat(self):
        self.delayed.append(self.random.choice(self.stated))

    def garble(self):
        self.bad.append(self.produce(*self.random.choice(SMALL_BAD)))

    def forge(self):
        """A feed waives what was last notified."""
        if told := [fields["finding"] for _, fields in self.delivered if fields["type"] == "notice.sent"]:
            [waiver] = stamped([event("penalty.waived", finding=told[-1], reason="Forged", by="feed")], self.numbers)
            self.bad.append(self.produce(encoded(waiver), None))
            self.faults["forged waivers"] += 1

    def answer(self, loss, saved):
        """Upstream sends the named records again, and later the monitor acknowledges the loss."""
        self.losses.add(loss.id)
        self.faults["losses reported"] += 1
        for record in self.broker.named_by(loss, saved):
            self.lost.append(record)
            if record not in self.bad:
                self.produce(record.value, record.headers, record.topic)
        self.state(event("review.settled", finding=finding_of(loss).id, amount=0, reason="Sent again", by="monitor"))

    def pass_days(self):
        self.now += timedelta(self.random.randint(1, 20))

    # The servers.

    def replicate(self):
        self.standby = copy_of(self.store)

    def fail_over(self):
        go_back_to(self.store, self.standby)
        self.faults["failovers"] += 1

    def expire(self):
        self.broker.expire(self.random.choice(self.broker.partitions("feed")), self.random.randint(1, 30))
        self.faults["retentions"] += 1

    def watch_or_be_away(self):
        """Either the workers are watching, or they have all been away."""
        if self.random.random() < 0.5:
            # The first look may find a loss, whose records are then sent again.
            for worker in self.workers * 2:
                self.reconcile(worker)
        else:
            self.unwatched_seconds += WATCHED_SECONDS + 1

    def replace_topic(self):
        self.watch_or_be_away()
        self.broker.replace("feed")
        self.faults["topics replaced"] += 1

    def elect(self):
        self.broker.elect(self.random.choice(list(self.broker.generations)))
        self.faults["leaders changed"] += 1

    def elect_uncleanly(self):
        """The new leader lacks a record that was read, and takes others. No second fault hides that from a worker."""
        partition, worker = self.random.choice(self.broker.partitions("feed")), self.random.choice(self.workers)
        self.reconcile(worker)
        self.watch_or_be_away()
        at, start = worker.reconciler.saved()[partition], self.broker.extents()[partition].start
        if at.last and start <= at.last.offset:
            self.broker.elect(partition, keeping=self.random.randint(max(start, at.last.offset - 4), at.last.offset))
            for _ in range(self.random.randint(0, 8)):
                self.happen()
                self.broker.produce(partition, encoded(self.delayed[-1]), None)
                self.on_kafka.add(self.delayed.pop()["id"])
            self.reconcile(worker)
            self.replicate()
            self.faults["partitions cut back"] += 1

    def block_topic(self):
        self.topic_down = self.random.choice([*DECISION_TOPICS, None, None])

    # Downstream, which pays a part of each penalty when it first hears of it.

    def send(self, messages):
        for message in messages:
            self.may_crash()
            if message.topic == self.topic_down:
                raise TimeoutError
            if message.topic == DEAD_LETTERS and len(message.value) > DEAD_LETTER_LIMIT:
                raise MessageSizeTooLargeError
            fields = json.loads(message.value)
            if fields["type"] == "penalty.imposed" and fields["id"] not in self.paid:
                self.paid.add(fields["id"])
                paid = {"finding": fields["finding"], "reference": str(len(self.paid)), "on": fields["dated"]}
                self.state(event("penalty.paid", amount=100, **paid))
            self.delivered.append((message, fields))

    # A worker.

    def fetch(self, worker):
        saved = worker.reconciler.saved()
        chosen = self.random.sample(sorted(saved), self.random.randint(1, len(saved)))
        worker.fetched = [self.broker.fetch(one, saved[one], self.random.randint(1, 40)) for one in chosen]

    def consume(self, worker):
        if not worker.fetched:
            self.fetch(worker)
        batches, worker.fetched = worker.fetched, ()
        for batch in filter(None, batches):
            store_records(self.store, batch, from_feed=batch.partition.topic == "feed")

    def reconcile(self, worker):
        saved, extents = worker.reconciler.saved(), self.broker.extents()
        backlog = worker.reconciler.step(saved, extents, self.broker.rewritten(marks_in_doubt(saved, extents)))
        fuse, self.fuse = self.fuse, None
        with self.store.reading() as connection:
            new = [loss for loss in events_of(connection, [EventsLost]) if loss.id not in self.losses]
        for loss in new:
            self.answer(loss, saved)
        self.fuse = fuse
        return backlog

    def look(self, worker):
        if (position := worker.decider.due()) is not None:
            on_kafka = frozenset(self.on_kafka)
            worker.looked = position, self.reconcile(worker), on_kafka

    def decide(self, worker):
        if worker.looked is None:
            self.look(worker)
        if looked := worker.looked:
            worker.looked = None
            self.known_to |= {decision.id: looked[2] for decision in worker.decider.step(*looked[:2]) or ()}

    def command(self, _worker):
        """What `ingest` or the API does after it has stored something."""
        self.known_to |= {decision.id: frozenset(self.on_kafka) for decision in evaluate(self.store).decisions}

    def relay(self, worker):
        for relay in worker.relays:
            try:
                relay.step()
            except TimeoutError:
                self.faults["sends to a topic that was down"] += 1

    def rebuild(self, _worker):
        rebuild(self.store)

    def work(self, act, crash_rate):
        n = self.random.randrange(WORKERS)
        self.fuse = int(self.random.expovariate(1 / 12)) if self.random.random() < crash_rate else None
        try:
            act(self.workers[n])
        except Crash:
            self.workers[n] = self.new_worker()
            self.faults["crashes"] += 1
        self.fuse = None

    def run(self, steps):
        rips = [one for ptid in MW for one in (rip(ptid, f"RIP-{ptid}"), self.enrolment(ptid, 12))]
        self.state(*(one | {"each": (MONTHS[0], MONTHS[-1])} if "each" in one else one for one in easy()), *rips)
        self.arrive(len(self.delayed))
        upstream = {self.happen: 20, self.arrive: 8, self.repeat: 3, self.garble: 1, self.forge: 1, self.pass_days: 3}
        servers = {self.replicate: 3, self.fail_over: 0.6, self.expire: 1, self.replace_topic: 0.3, self.block_topic: 1}
        servers |= {self.elect: 2, self.elect_uncleanly: 0.6}
        inside = {self.consume: 36, self.fetch: 3, self.reconcile: 3, self.look: 4, self.decide: 20, self.relay: 8}
        inside |= {self.command: 2, self.rebuild: 0.5}
        weights = upstream | servers | inside
        for act in self.random.choices(list(weights), list(weights.values()), k=steps):
            self.work(act, crash_rate=0.3) if act in inside else act()
        self.calm()
        self.now += timedelta(31)
        self.calm()

    def calm(self):
        """No more faults, until there is nothing left to do."""
        worker, self.topic_down = self.workers[0], None
        worker.looked = None
        while True:
            self.arrive(len(self.delayed))
            for act in (self.reconcile, self.consume, self.decide, self.relay):
                act(worker)
            with self.store.reading() as connection:
                if not (self.delayed or self.backlog_remains(connection) or worker.decider.due() is not None):
                    return
