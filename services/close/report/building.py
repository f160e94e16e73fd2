"""A month's report from a view of the log, and as a file. It reads no clock, so a log position reproduces it."""

from typing import Literal

from sqlalchemy import select

from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.market.spot import spot
from capwatch.projections.status.overview import overview
from capwatch.services.close.month import month_close
from capwatch.services.close.report import enforcement, market
from capwatch.services.close.report.content import Report
from capwatch.services.output import tables
from capwatch.services.queries.penalties import penalties
from capwatch.services.queries.view import View
from capwatch.services.store.tables import log
from capwatch.tariff.exact import usd

ReportFormat = Literal["pdf", "xlsx"]
MEDIA_TYPES: dict[ReportFormat, str] = {"pdf": "application/pdf", "xlsx": tables.MEDIA_TYPES["xlsx"]}


def report(view: View, month: str, *, public: bool = False) -> Report:
    """A month's report. The public form is built from totals alone: it never holds a name, an id or an offer."""
    history = view.history
    if not history.months or month < history.months[0]:
        raise UnknownSubject(f"the log holds nothing about {month}")
    close, found, charged = month_close(view, month), history.findings([month]), penalties(view, month)
    sections = [
        (market.public_prices if public else market.prices)(history, month),
        (enforcement.public_findings if public else enforcement.findings)(found, charged),
        enforcement.money(found, charged, public=public),
        market.scrs(history, month, public=public),
        market.windows(overview(history, month).mitigated, public=public),
        market.pivotal_groups(history, month, public=public),
        (enforcement.public_open_items if public else enforcement.open_items)(close),
    ]
    summary = [
        ("Facts", "All in." if close.ready else "Not all in, so the figures may change. See the open items."),
        ("Auction", market.reconciliation(spot(history.context(month)))),
        ("Charged", f"{usd(enforcement.charged(found, charged))}, after waivers."),
    ]
    log_hash = view.connection.scalar(select(log.c.hash).where(log.c.position == view.position)) or b""
    return Report(month, public, view.position, log_hash.hex(), summary, sections)


def report_file(content: Report, form: ReportFormat) -> bytes:
    # Each library is slow to import.
    if form == "pdf":
        from capwatch.services.close.report.as_pdf import as_pdf

        return as_pdf(content)
    from capwatch.services.close.report.as_workbook import as_workbook

    return as_workbook(content)
