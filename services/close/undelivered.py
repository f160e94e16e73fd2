"""Notices and other decisions that have not reached their readers, as blockers."""

from collections.abc import Iterator

from capwatch.services.close.blocker import MONITOR, OPERATOR, Blocker
from capwatch.services.queries.approvals import awaiting_approval
from capwatch.services.queries.deliveries import contacts, deliveries, started_at
from capwatch.services.queries.view import View
from capwatch.services.store.outbox import parked
from capwatch.services.store.tables import log


def undelivered(view: View, month: str) -> Iterator[Blocker]:
    """Each failed delivery, and each party without a contact that has a notice or is about to. None while it is off."""
    if started_at(view) is None:
        return
    listed = deliveries(view, month)
    awaited = {party for one in awaiting_approval(view, month) for party in one.parties}
    unreachable = {one.party for one in listed if one.state == "no_contact"}
    for party in sorted(unreachable | (awaited - {contact.party for contact in contacts(view)})):
        what = f"{party} has no contact, so its notices cannot be delivered."
        send = f"An email address or a webhook, for the {MONITOR.lower()}'s contacts (`capwatch contact set`)."
        yield Blocker(kind="missing_contact", month=month, subject=party, party=party, what=what, send=send)
    for one in listed:
        if one.state in ("retrying", "failed"):
            retry = "It will be tried again." if one.retry_at else "Then run `capwatch delivery send --retry`."
            yield Blocker(
                kind="failed_delivery",
                month=month,
                subject=f"{one.notice} to {one.address}",
                party=one.party,
                what=f"The notice of {one.finding} did not reach {one.address}: {one.error}",
                send=f"An address that works, unless the fault is on our side. {retry}",
            )


def parked_messages(view: View, month: str) -> Iterator[Blocker]:
    """Each of the month's notices, ledger entries and findings that Kafka would not take."""
    for one in parked(view.connection, log.c.month == month, *view.visible):
        yield Blocker(
            kind="parked_message",
            month=month,
            subject=one.id,
            party=OPERATOR,
            what=f"{one.id} was not sent to {one.topic}: {one.reason}",
            send="A higher size limit on the topic, and then `capwatch parked --retry`.",
        )
