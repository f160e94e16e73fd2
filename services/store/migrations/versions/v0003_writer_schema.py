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
    if op.get_bind().dialect.name == "sqlite":
        last = op.get_bind().exec_driver_sql("SELECT coalesce(max(position), 0) FROM log").scalar()
        check = f"CHECK (writer_schema IS NOT NULL OR position <= {last:d})"
        op.execute(f"ALTER TABLE log ADD COLUMN writer_schema SMALLINT CONSTRAINT upgrade_capwatch_to_write {check}")
    else:
        op.add_column("log", sa.Column("writer_schema", sa.SmallInteger))
        check = "CHECK (writer_schema IS NOT NULL) NOT VALID"
        op.execute(f"ALTER TABLE log ADD CONSTRAINT upgrade_capwatch_to_write {check}")
    if op.get_context().config.attributes["upgrading"]:  # type: ignore[union-attr]
        inspector = sa.inspect(op.get_bind())
        for name, columns in _DERIVED.items():
            if inspector.has_table(name) and {column["name"] for column in inspector.get_columns(name)} == columns:
                op.drop_table(name)
