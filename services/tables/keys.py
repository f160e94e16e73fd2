"""The fields by which a table's row is known."""

from capwatch.events.base import DatedFact, Fact, MonthlyFact


def whole_key(model: type[Fact]) -> list[str]:
    """A type's key fields, after its month or its start."""
    anchor = ["month"] * issubclass(model, MonthlyFact) + ["from_"] * issubclass(model, DatedFact)
    return list(dict.fromkeys([*anchor, *model.key_fields]))
