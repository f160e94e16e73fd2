"""The base of every answer: one typed model, shared by the command line's JSON, the API and the console."""

from typing import Any

from pydantic import BaseModel, ConfigDict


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
