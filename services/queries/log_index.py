"""Log entries in brief, for lists that search the whole history and then show one page of it."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import select

from capwatch.events.decisions import NoticeSent
from capwatch.services.queries.log_entry import Notice
from capwatch.services.queries.view import View
from capwatch.services.store.json_columns import json_text
from capwatch.services.store.log import PAGE
from capwatch.services.store.tables import log


class NoticeInBrief(NamedTuple):
    position: int
    finding: str
    party: str


def notices_in_brief(view: View, month: str | None = None) -> list[NoticeInBrief]:
    """Every notice in brief, the newest first."""
    brief = select(log.c.position, log.c.subject, json_text(view.connection, log.c.body, "party"))
    sent = brief.where(log.c.type == NoticeSent.type_name, *view.visible, *([log.c.month == month] if month else []))
    return sorted((NoticeInBrief(*row) for row in view.connection.execute(sent)), reverse=True)


def notices_at(view: View, positions: Sequence[int]) -> list[Notice]:
    """The notices at these positions, in this order."""
    pages = (positions[start : start + PAGE] for start in range(0, len(positions), PAGE))
    queries = (select(log).where(log.c.position.in_(page)) for page in pages)
    rows = {row.position: row for query in queries for row in view.connection.execute(query)}
    return [Notice.whole(rows[position]) for position in positions]
