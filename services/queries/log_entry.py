"""An entry of the log, as an answer."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, Generic, Self, TypeVar, cast

import orjson
from pydantic import JsonValue
from sqlalchemy import Row

from capwatch.events.base import Event
from capwatch.events.codec import read_stored
from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.projections.engine.answers import Answer
from capwatch.services.store.log import from_micros

E_co = TypeVar("E_co", bound=Event, covariant=True)


class LogEntry(Answer, Generic[E_co]):
    """An event, with where and when the log took it. Its JSON is one flat object.

    `fields` are kept as JSON values, so that the log is shown as it was stored and a long list is not validated.
    A participant is not given `source` and `hash`.
    """

    position: int
    recorded_at: str
    source: str | None
    hash: str | None
    fields: Mapping[str, JsonValue]

    @classmethod
    def of(cls, row: Row[Any], fields: Mapping[str, JsonValue]) -> Self:
        return cls._unchecked(
            row.position, from_micros(row.recorded_at).isoformat(), row.source, row.hash.hex(), fields
        )

    @classmethod
    def _unchecked(cls, *values: Any) -> Self:
        return cast(Self, cls.model_construct(**dict(zip(cls.model_fields, values, strict=True))))

    @classmethod
    def whole(cls, row: Row[Any]) -> Self:
        """An entry with null for each field that has no value, which the log leaves out."""
        return cls.of(row, read_stored(row.type, row.body).model_dump(mode="json"))

    @property
    def type(self) -> str:
        return str(self.fields["type"])

    @cached_property
    def event(self) -> E_co:
        return cast(E_co, read_stored(self.type, orjson.dumps(self.fields).decode()))

    def cut_to(self, names: Collection[str], instead: Mapping[str, JsonValue]) -> Self:
        """The entry without its source and hash, with only these fields, and with other values in some of them."""
        fields = {name: instead.get(name, value) for name, value in self.fields.items() if name in names}
        return self._unchecked(self.position, self.recorded_at, None, None, fields)

    def to_data(self) -> dict[str, Any]:
        provenance = {} if self.hash is None else {"source": self.source, "hash": self.hash}
        return {"position": self.position, **self.fields, "recorded_at": self.recorded_at, **provenance}

    def __getitem__(self, key: str) -> Any:
        return self.to_data()[key]


Notice = LogEntry[NoticeSent]
RecordedFinding = LogEntry[FindingRecorded]
