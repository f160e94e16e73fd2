"""One fact of the log, with the other versions of its key and whether each still holds."""

from dataclasses import dataclass
from typing import Literal

from capwatch.events.base import NO_MONTH, Fact
from capwatch.events.close import CorrectionExplained
from capwatch.events.codec import fact_types, printable, shown
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.services.queries.view import View


@dataclass(frozen=True)
class FactVersion:
    """`notes` are the monitor's reasons for having corrected or retracted it."""

    fact: Fact
    position: int
    state: Literal["holds", "superseded", "retracted"]
    # The retractions that keep it out.
    retracted_by: list[str]
    notes: list[CorrectionExplained]


def fact_versions(view: View, id_: str) -> tuple[FactVersion, list[FactVersion]]:
    """The fact with this id, and every version of its key, the latest stated first."""
    fact_cache, wanted = view.history.fact_cache, printable(id_)
    current = fact_cache.current
    bucket = current.source.locate([wanted]).get(wanted)
    if bucket is None or bucket.type not in fact_types():
        raise UnknownSubject(f"the log has no fact {shown(id_)}")
    filed = list(current.source.read([bucket.type], bucket.month, bucket.subject))
    key = next(one.fact.key for one in filed if one.fact.id == wanted)
    holding = current.by_key([bucket.type], bucket.month, bucket.subject)[bucket.type].get(key)

    def version(position: int, fact: Fact) -> FactVersion:
        retractions = (one.fact.id for one in current.source.read([EventRetracted.type_name], NO_MONTH, fact.id))
        holds = holding is not None and holding.position == position
        return FactVersion(
            fact,
            position,
            "holds" if holds else "retracted" if fact.id in current.retracted else "superseded",
            [one for one in retractions if one not in current.retracted],
            [note for note in fact_cache.timeline(CorrectionExplained) if note.corrects == fact.id],
        )

    versions = [version(*one) for one in filed if one.fact.key == key]
    versions.sort(key=lambda one: (one.fact.time, one.fact.id), reverse=True)
    return next(one for one in versions if one.fact.id == wanted), versions
