"""When a decision is made, and the id that it gets."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from hashlib import sha256
from typing import TypeVar

from capwatch.events.base import OUR_PREFIX, Decision
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.source import OrderedSource
from capwatch.projections.notices.reasons import RevisionReasons

D = TypeVar("D", bound=Decision)
_HASH_DIGITS = 16


@dataclass(frozen=True)
class DecisionContext:
    """When we decide, and on how much of the log. With `backfill`, what is new is history, and nobody is told."""

    time: datetime
    today: date
    position: int
    backfill: bool = False
    # The facts up to that position, from which a revised notice says why it is revised.
    source: OrderedSource | None = None
    # Whether a finding that later facts bring to light is about backfilled conduct all the same.
    is_history: Callable[[Finding], bool] | None = None

    @cached_property
    def reasons(self) -> RevisionReasons | None:
        return RevisionReasons(self.source) if self.source else None


def with_id(kind: type[D], name: str, /, **fields: object) -> D:
    """A decision whose id is `name` and a hash of its whole content.

    A database that is restored to an earlier point counts its decisions again, so the name alone could come twice.
    """
    decision = kind.model_validate(fields | {"id": OUR_PREFIX + name})
    digest = sha256(decision.to_json()).hexdigest()[:_HASH_DIGITS]
    return decision.model_copy(update={"id": f"{decision.id}-{digest}"})
