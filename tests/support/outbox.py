"""The outbox without a broker."""

from capwatch.services.kafka.outbox import Relay
from capwatch.services.kafka.settings import DECISION_TOPICS


class Relays:
    """One relay for each topic of decisions."""

    def __init__(self, store, send):
        self._relays = [Relay(store, topic, send) for topic in DECISION_TOPICS]

    def step(self):
        return sum(relay.step() for relay in self._relays)
