"""What shows that a broker has cut a partition back: its leader's epoch, and the last record that was read."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("capwatch_positions", sa.Column("leader_epoch", sa.Integer, nullable=False, server_default="-1"))
    op.add_column("capwatch_positions", sa.Column("last_offset", sa.BigInteger))
    op.add_column("capwatch_positions", sa.Column("last_digest", sa.Text))
