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
