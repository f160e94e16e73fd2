"""Notices that have not reached their party, as blockers. There are none while delivery is off."""

from collections.abc import Iterator

from capwatch.services.close.blocker import MONITOR, Blocker
from capwatch.services.queries.approvals import awaiting_approval
from capwatch.services.queries.deliveries import contacts, deliveries, started_at
from capwatch.services.queries.view import View


def undelivered(view: View, month: str) -> Iterator[Blocker]:
    """Each failed delivery, and each party without a contact that has a notice or is about to."""
    if started_at(view) is None:
        return
    listed = deliveries(view, month)
    awaited = {party for one in awaiting_approval(view, month) for party in one.parties}
    unreachable = {one.party for one in listed if one.state == "no_contact"}
    for party in sorted(unreachable | (awaited - {contact.party for contact in contacts(view)})):
        what = f"{party} has no contact, so its notices cannot be delivered."
        send = f"An email address or a webhook, which the {MONITOR.lower()} enters with `capwatch contact set`."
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
