"""Reading one field of a column that holds JSON as text, in SQL."""

from sqlalchemy import JSON, ColumnElement, Connection, cast, type_coerce


def json_text(connection: Connection, column: ColumnElement[str], field: str) -> ColumnElement[str]:
    # SQLite reads JSON from text as it is, and a cast would make it a number.
    whole = type_coerce(column, JSON) if connection.dialect.name == "sqlite" else cast(column, JSON)
    text: ColumnElement[str] = whole[field].as_string()
    return text
