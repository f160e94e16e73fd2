"""Where the log is in each Kafka partition, messages that cannot be sent, and the sources of CloudEvents."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "capwatch_positions",
        sa.Column("topic", sa.Text, primary_key=True),
        sa.Column("partition", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("topic_id", sa.Text, nullable=False),
        sa.Column("next_offset", sa.BigInteger, nullable=False),
        sa.Column("servers", sa.Text),
    )
    op.create_table(
        "capwatch_parked",
        sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("topic", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("retry", sa.Boolean, nullable=False),
    )
    op.create_table(
        "capwatch_event_sources",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("source_digest", sa.Text, nullable=False),
    )
