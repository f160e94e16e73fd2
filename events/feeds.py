"""Facts about the feeds themselves."""

from typing import Annotated, Literal

from capwatch.events.base import MonthlyFact
from capwatch.events.values import Identifier, Name, whole

Offset = Annotated[int, whole(0, 10**15)]
LossCause = Literal["retention", "topic_replaced", "truncated"]


class EventsLost(MonthlyFact):
    """A worker found that messages left Kafka unread. Notices and entries wait until the monitor acknowledges it.

    `month` is only where the finding is filed. Without `last_offset`, nobody saw where the partition ended.
    """

    monitor_only = True
    key_fields = ("loss",)
    type: Literal["events.lost"] = "events.lost"
    loss: Identifier
    kafka_topic: Name
    partition: Offset
    first_offset: Offset
    last_offset: Offset | None = None
    cause: LossCause
