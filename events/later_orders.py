"""The monitor's answer to a FERC order that came after the texts we hold."""

from typing import Literal

from capwatch.events.base import Fact
from capwatch.events.values import Identifier, Reason


class OrderDeclined(Fact):
    """The monitor keeps to the older text despite this order, which `capwatch rules --later-orders` names."""

    monitor_only = True
    key_fields = ("order",)
    type: Literal["order.declined"] = "order.declined"
    order: Identifier
    reason: Reason
    by: Identifier
