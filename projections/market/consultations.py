"""When the ISO consulted the Market Monitoring Unit."""

from datetime import date

from capwatch.events.consultations import Matter, MmuConsulted
from capwatch.projections.engine.history import History


def consulted_on(history: History, subject: str, matter: Matter, month: str | None = None) -> date | None:
    wanted = (subject, matter, month)
    found = (one for one in history.fact_cache.timeline(MmuConsulted) if (one.subject, one.matter, one.month) == wanted)
    return next((one.on for one in found), None)
