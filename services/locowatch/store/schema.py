"""The ledger's core tables. Every change here needs a migration; a test compares the two."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

metadata = MetaData(naming_convention={"ix": "ix_%(table_name)s_%(column_0_N_name)s"})

# SQLite counts up only a column whose type is exactly INTEGER.
SERIAL = BigInteger().with_variant(Integer, "sqlite")

# What is known of each unit that has been heard from. Who is registered is in the config.
units = Table(
    "units",
    metadata,
    Column("id", String, primary_key=True),
    # By the collector's clock.
    Column("last_seen_ms", BigInteger),
    # "up", "closed" (an orderly stop) or "lost" (the last will).
    Column("link", String),
    # The last Status message, without its readings.
    Column("status", JSON),
    # {signal: [time_ms, value]}, from batches and status messages alike.
    Column("latest", JSON),
    # {reason: count}
    Column("rejected", JSON),
)

# How far each unit's samples have been analysed.
progress = Table(
    "progress",
    metadata,
    Column("unit", String, primary_key=True),
    Column("through_ms", BigInteger, nullable=False),
    # The start of its newest period, and a digest of the rules and limits in it.
    Column("period_ms", BigInteger, nullable=False),
    Column("regime", String, nullable=False),
    Column("state", LargeBinary, nullable=False),
    # {source: [time_ms, codes]}: its last report, against which the next counts as a change.
    Column("reports", JSON, nullable=False),
)

# Batches are taken in order, so one number per spool tells a new one from a repeat.
spools = Table(
    "spools",
    metadata,
    Column("unit", String, primary_key=True),
    Column("spool", String, primary_key=True),
    Column("through", BigInteger, nullable=False),
    # The last sample time of batch `through`, and the time from which a hole after it would count.
    Column("end_ms", BigInteger),
    Column("reached_ms", BigInteger),
)

# Acknowledged samples on their way into history. A row is a run of batches: see wire/runs.py.
pending = Table(
    "pending",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("unit", String, nullable=False),
    Column("start_ms", BigInteger, nullable=False),
    Column("end_ms", BigInteger, nullable=False),
    Column("samples", Integer, nullable=False),
    # Not newer than all that the unit had sent before.
    Column("late", Boolean, nullable=False),
    Column("received_ms", BigInteger, nullable=False),
    Column("bodies", LargeBinary, nullable=False),
    Index(None, "unit", "id"),
    sqlite_autoincrement=True,
)

# History holds readings only; working a day out again needs its code reports too.
code_reports = Table(
    "code_reports",
    metadata,
    Column("unit", String, primary_key=True),
    Column("time_ms", BigInteger, primary_key=True),
    Column("source", String, primary_key=True),
    Column("codes", JSON, nullable=False),
)

# Nor does it hold the rows in which every reading is absent.
blank_rows = Table(
    "blank_rows",
    metadata,
    Column("unit", String, primary_key=True),
    Column("end_ms", BigInteger, primary_key=True),
    Column("start_ms", BigInteger, primary_key=True),
    Column("times", JSON, nullable=False),
)

# See periods.py.
periods = Table(
    "periods",
    metadata,
    Column("unit", String, primary_key=True),
    Column("start_ms", BigInteger, primary_key=True),
    # How many were analysed: a rework that finds fewer must not replace their results.
    Column("samples", BigInteger, nullable=False),
    # Set while it waits to be worked out again: when it was found stale, and how often.
    Column("stale_ms", BigInteger, index=True),
    Column("revision", Integer, nullable=False),
    # The digest of its rule book, and the unit's class profile with its limits.
    Column("rules", String, nullable=False),
    Column("profile", JSON, nullable=False),
    # The state of the analyses before its first sample.
    Column("state", LargeBinary, nullable=False),
)

rule_books = Table(
    "rule_books",
    metadata,
    Column("digest", String, primary_key=True),
    # The text of each rule file, shipped ones included.
    Column("texts", JSON, nullable=False),
)

# Periods whose samples will not arrive, or whose times are in doubt.
gaps = Table(
    "gaps",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("unit", String, nullable=False),
    # "lost" or "clock"
    Column("kind", String, nullable=False),
    Column("start_ms", BigInteger, nullable=False),
    Column("end_ms", BigInteger, nullable=False),
    # Null where the number is not known.
    Column("rows", BigInteger),
    Column("reason", Text, nullable=False),
    Index(None, "unit", "end_ms"),
)

# What could not be taken. Repeats of one topic and reason fold into one row.
quarantine = Table(
    "quarantine",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("unit", String, nullable=False),
    Column("topic", Text, nullable=False),
    # "malformed", "oversize", "unknown_version", "unknown_unit", "history_refused" or "internal_error"
    Column("kind", String, nullable=False),
    Column("reason", Text, nullable=False),
    Column("first_ms", BigInteger, nullable=False),
    Column("last_ms", BigInteger, nullable=False),
    Column("repeats", BigInteger, nullable=False),
    # The size and the first bytes of the newest message.
    Column("size", BigInteger, nullable=False),
    Column("payload", LargeBinary, nullable=False),
    Index(None, "unit"),
)
