"""The base of every answer: one typed model, shared by the command line's JSON, the API and the console."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, WithJsonSchema

# A price, an amount or MW, already written as it is shown.
Figure = Annotated[
    str, WithJsonSchema({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$", "description": "An exact decimal."})
]


class Answer(BaseModel):
    """An immutable answer. In JSON a decimal is a string, and every field is present, null or not."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
        defer_build=True,  # A command builds only the models that it uses.
    )

    def to_data(self) -> dict[str, Any]:
        """The answer as JSON values."""
        return self.model_dump(mode="json")

    def __getitem__(self, key: str) -> Any:
        """The JSON value under a JSON key, for code that picks columns by name."""
        return self.model_dump(mode="json", include={key, f"{key}_"})[key]


def as_data(value: object) -> Any:
    """An answer, or lists and mappings that hold answers, as JSON values."""
    if isinstance(value, Answer):
        return value.to_data()
    if isinstance(value, Mapping):
        return {key: as_data(inner) for key, inner in value.items()}
    return [as_data(inner) for inner in value] if isinstance(value, list | tuple) else value
