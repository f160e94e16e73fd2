"""Brings a database to this release's schema, without touching a table that capwatch did not create."""

from functools import cache
from pathlib import Path

from sqlalchemy import Connection, inspect

from capwatch.services.common.errors import UserError
from capwatch.services.store import tables

_MIGRATIONS = Path(__file__).parent / "migrations"
_VERSION_TABLE = "alembic_version"
_NEEDED_TABLES = {_VERSION_TABLE, *tables.durable.tables, *tables.derived.tables}
_FIRST_LOG_COLUMNS = {
    "position",
    "id",
    "type",
    "month",
    "subject",
    "stated_at",
    "recorded_at",
    "source",
    "body",
    "hash",
}


class NewerSchema(UserError):
    """Raised when a later release has upgraded the database."""

    def __init__(self, revision: str | None) -> None:
        super().__init__(f"the database is at schema {revision!r}, which a later release made: upgrade this capwatch")


@cache
def revisions() -> list[str]:
    return sorted(path.name[1:5] for path in (_MIGRATIONS / "versions").glob("v*.py"))


def _stored_revision(connection: Connection) -> str | None:
    revision: str | None = connection.exec_driver_sql(f"SELECT version_num FROM {_VERSION_TABLE}").scalar()
    return revision


def _table_names(connection: Connection) -> set[str]:
    """The names that are taken in the database.

    Views count, since they share the names of tables. SQLite ignores the case of a name.
    """
    inspector = inspect(connection)
    names = {*inspector.get_table_names(), *inspector.get_view_names()}
    return {name.lower() for name in names} if connection.dialect.name == "sqlite" else names


def is_current(connection: Connection) -> bool:
    return _table_names(connection) >= _NEEDED_TABLES and _stored_revision(connection) == revisions()[-1]


def refuse_newer(connection: Connection) -> None:
    """Raises `NewerSchema` in a process that was started before a later release upgraded the database."""
    if (revision := _stored_revision(connection)) != revisions()[-1]:
        raise NewerSchema(revision)


def upgrade(connection: Connection) -> None:
    """Runs the migrations and creates the derived tables. Needs the schema lock."""
    names = _table_names(connection)
    ours = _is_ours(connection, names)
    if not ours and (taken := names & _NEEDED_TABLES):
        raise UserError(
            f"the database has a table that capwatch needs and did not create: {', '.join(sorted(taken))}. "
            "Nothing was changed. Give capwatch a database or a PostgreSQL schema of its own."
        )
    revision = _stored_revision(connection) if ours else None
    if ours and revision not in revisions():
        raise NewerSchema(revision)
    migrating = revision != revisions()[-1]
    if migrating:
        _migrate(connection, upgrading=ours)
    if migrating or not set(tables.derived.tables) <= names:
        tables.derived.drop_all(connection)
        tables.derived.create_all(connection)


def _is_ours(connection: Connection, names: set[str]) -> bool:
    if not {_VERSION_TABLE, "log"} <= names:
        return False
    return {column["name"] for column in inspect(connection).get_columns("log")} >= _FIRST_LOG_COLUMNS


def _migrate(connection: Connection, *, upgrading: bool) -> None:
    # Alembic is slow to import, and rarely needed.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "upgrading": upgrading})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
