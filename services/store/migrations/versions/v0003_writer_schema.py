"""Stops release 0.1.0 from appending, and drops its derived tables, whose names other applications also use."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_DERIVED = {
    "projected": {"position", "hash", "rules_digest"},
    "months": {"month", "reads_until", "checkpoint", "deferred"},
    "findings": {"origin", "id", "month", "data", "trace"},
    "diary": {"month", "due"},
    "undecided": {"month"},
}


def upgrade() -> None:
    # Release 0.1.0 checks the schema only as it starts. It does not know this column, so it leaves it empty.
    op.add_column("log", sa.Column("writer_schema", sa.SmallInteger))
    if op.get_bind().dialect.name == "sqlite":
        refuse = "SELECT RAISE(ABORT, 'the database was upgraded: upgrade this capwatch to write to it')"
        op.execute(
            f"CREATE TRIGGER log_writer_schema BEFORE INSERT ON log WHEN NEW.writer_schema IS NULL BEGIN {refuse}; END"
        )
    else:
        op.execute(
            "ALTER TABLE log ADD CONSTRAINT upgrade_capwatch_to_write CHECK (writer_schema IS NOT NULL) NOT VALID"
        )
    if op.get_context().config.attributes["upgrading"]:  # type: ignore[union-attr]
        inspector = sa.inspect(op.get_bind())
        for name, columns in _DERIVED.items():
            if inspector.has_table(name) and {column["name"] for column in inspector.get_columns(name)} == columns:
                op.drop_table(name)
