"""The outbox: what there is to tell, who is still to be told, and the messages on their way."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Index, Integer, LargeBinary, String, Table, Text

from locowatch.store.schema import metadata

# A row outlasts its use, without text and attachment, so that its id is not told twice.
notices = Table(
    "notices",
    metadata,
    Column("id", String, primary_key=True),
    Column("kind", String, nullable=False),
    Column("severity", String, nullable=False),
    Column("title", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("path", Text, nullable=False),
    Column("time_ms", BigInteger, nullable=False),
    Column("unit", String),
    Column("depot", String),
    Column("alarm_id", String),
    Column("attachment_name", String),
    Column("attachment", LargeBinary),
    Column("posted_ms", BigInteger, nullable=False),
    # "posted", "routed" or "spent"
    Column("stage", String, nullable=False),
    Index(None, "stage", "posted_ms"),
)

# A notice that a channel is still to be told.
notice_holds = Table(
    "notice_holds",
    metadata,
    Column("notice", String, primary_key=True),
    Column("channel", String, primary_key=True),
    # 0 for the first telling, or else an escalation's delay.
    Column("after_minutes", Integer, primary_key=True),
    # Whether it belongs in a backlog's summary.
    Column("late", Boolean, nullable=False),
    # Null while its backlog is still arriving.
    Column("due_ms", BigInteger, index=True),
)

# The units whose late alarms are being gathered.
notice_backlogs = Table(
    "notice_backlogs",
    metadata,
    Column("unit", String, primary_key=True),
    # How far its samples had been analysed at the last look, and when old data last came.
    Column("through_ms", BigInteger),
    Column("moved_ms", BigInteger, nullable=False),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("id", String, primary_key=True),
    Column("channel", String, nullable=False),
    Column("type", String, nullable=False),
    Column("severity", String, nullable=False),
    Column("title", Text, nullable=False),
    # Until it is finished: the Message as JSON, the notice whose attachment goes with it, and digests of the
    # recipients who have it already.
    Column("message", Text),
    Column("attachment_of", String),
    Column("reached", JSON, nullable=False),
    # "waiting", "sent" or "dropped"
    Column("state", String, nullable=False),
    Column("created_ms", BigInteger, nullable=False, index=True),
    # The next attempt, or during one, the end of the claim on it.
    Column("due_ms", BigInteger, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("error", Text),
    Column("finished_ms", BigInteger),
    Index(None, "state", "channel", "due_ms"),
)

channel_states = Table(
    "channel_states",
    metadata,
    Column("id", String, primary_key=True),
    # In a row.
    Column("failures", Integer, nullable=False),
    # No delivery is tried again before this.
    Column("retry_ms", BigInteger, nullable=False),
    Column("failing_since_ms", BigInteger),
    Column("error", Text),
    Column("last_sent_ms", BigInteger),
)
