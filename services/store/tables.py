"""The tables. Migrations own the durable ones; the derived ones are made when absent and may be dropped at any time.

The name of a new table starts with `capwatch_`, so that it cannot be another application's.
"""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, MetaData, SmallInteger, Table, Text

durable = MetaData()
derived = MetaData()

# On SQLite only INTEGER makes the primary key the row id.
_Position = BigInteger().with_variant(Integer, "sqlite")

# Times are microseconds since 1970 in UTC. Positions have no gaps and follow commit order.
log = Table(
    "log",
    durable,
    Column("position", _Position, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("month", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("stated_at", BigInteger, nullable=False),
    Column("recorded_at", BigInteger, nullable=False),
    Column("source", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("hash", LargeBinary, nullable=False),
    # The schema that the writer knew. The database refuses a new row without it, and so refuses release 0.1.0.
    Column("writer_schema", SmallInteger),
    Index("log_id", "id", unique=True),
    Index("log_shelf", "type", "month", "subject"),
)

# The outbox is the log's decisions past this position, so a decision and its message are one row.
outbox = Table(
    "outbox",
    durable,
    Column("name", Text, primary_key=True),
    Column("sent_through", BigInteger, nullable=False),
)

# Decisions that the broker would not take. The outbox has passed them.
parked_messages = Table(
    "capwatch_parked",
    durable,
    Column("position", BigInteger, primary_key=True, autoincrement=False),
    Column("topic", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("retry", Boolean, nullable=False),
)

# For each Kafka partition, the first offset that the log does not hold.
positions = Table(
    "capwatch_positions",
    durable,
    Column("topic", Text, primary_key=True),
    Column("partition", Integer, primary_key=True, autoincrement=False),
    Column("topic_id", Text, nullable=False),
    Column("next_offset", BigInteger, nullable=False),
    Column("servers", Text),
    Column("leader_epoch", Integer, nullable=False, server_default="-1"),
    Column("last_offset", BigInteger),
    Column("last_digest", Text),
)

# Which CloudEvents source an id of the log belongs to.
event_sources = Table(
    "capwatch_event_sources",
    durable,
    Column("id", Text, primary_key=True),
    Column("source_digest", Text, nullable=False),
)

# Secrets are kept only as their SHA-256. A revoked token's row stays, since the log names it.
tokens = Table(
    "tokens",
    durable,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),
    Column("role", Text, nullable=False),
    Column("party", Text),
    Column("holder", Text, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("created_at", BigInteger, nullable=False),
    Column("revoked_by", Text),
    Column("revoked_at", BigInteger),
)

# The console's sign-in links and sessions, each of which stands for a token for a while.
passes = Table(
    "passes",
    durable,
    Column("digest", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("token", Text, nullable=False),
    Column("expires_at", BigInteger, nullable=False),
)

projected = Table(
    "capwatch_projected",
    derived,
    Column("position", BigInteger, nullable=False),
    Column("hash", LargeBinary, nullable=False),
    Column("rules_digest", Text, nullable=False),
)

months = Table(
    "capwatch_months",
    derived,
    Column("month", Text, primary_key=True),
    Column("reads_until", Text, nullable=False),
    Column("checkpoint", LargeBinary, nullable=False),
    Column("deferred", LargeBinary, nullable=False),
)

findings = Table(
    "capwatch_findings",
    derived,
    Column("origin", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("month", Text, nullable=False, index=True),
    # Copies of three fields of `data`, for lists that are filtered, counted and paged in SQL.
    Column("kind", Text, nullable=False),
    Column("outcome", Text, nullable=False, index=True),
    Column("party", Text),
    Column("data", Text, nullable=False),
    Column("trace", LargeBinary, nullable=False),
)

# The findings that wait for a decision or for payment, as they stood when their month was last decided.
open_findings = Table(
    "capwatch_open_findings",
    derived,
    Column("finding", Text, primary_key=True),
    Column("month", Text, nullable=False, index=True),
    *(Column(name, Text, nullable=False) for name in ("state", "at_stake", "to_impose", "unpaid")),
)

# Months with money in them that must be looked at again: on the day `due`, or at once if that is empty.
due_months = Table(
    "capwatch_due_months", derived, Column("month", Text, primary_key=True), Column("due", Text, nullable=False)
)

# Months whose findings have changed since they were last compared with our decisions.
undecided = Table("capwatch_undecided", derived, Column("month", Text, primary_key=True))
