"""The later FERC orders as events: to write to a file, to load, or to decline."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from uuid import uuid4

from capwatch.events.base import Fact
from capwatch.events.codec import InvalidEvent
from capwatch.events.record import OrderDeclined, RuleAmended
from capwatch.projections.status.later_orders import open_orders
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import Received, admit
from capwatch.services.queries.view import open_view
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store
from capwatch.tariff.later_orders import ORDERS, LaterOrder


def amendment_events(orders: Iterable[LaterOrder] = ORDERS) -> list[RuleAmended]:
    """The orders' amendments as events. They are the same on every call, so loading them twice adds nothing."""
    return [
        RuleAmended(
            id=f"order-{order.name}-{number}",
            time=datetime.fromisoformat(order.dated).replace(hour=17, tzinfo=UTC),
            **amendment._asdict(),
        )
        for order in orders
        for number, amendment in enumerate(order.amendments, 1)
    ]


def decline_open_orders(store: Store, by: str, source: str, reason: str) -> None:
    """Records that the monitor keeps to the text that we hold, which ends the caution on findings."""
    with open_view(store) as view:
        orders = open_orders(view.history)
    if not orders:
        raise UserError("no later order is open: each is loaded or declined already")
    fields = {"type": OrderDeclined.type_name, "time": store.now(), "by": by, "reason": reason}
    try:
        facts: Sequence[Fact] = [admit(fields | {"id": f"decline-{uuid4()}", "order": one.name}) for one in orders]
    except InvalidEvent as error:
        raise UserError(str(error)) from None
    _add(store, facts, source)


def load_orders(store: Store, source: str) -> None:
    """Adds the amendments of every order, which are the events that `amendment_events` gives."""
    _add(store, amendment_events(), source)


def _add(store: Store, facts: Sequence[Fact], source: str) -> None:
    ingest(store, [[Received(source, fact.to_json(), fact) for fact in facts]], source)
