"""Spells are what the samples show. Alarms are what people handle, and each folds one or more spells."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, LargeBinary, String, Table, Text

from locowatch.store.schema import SERIAL, metadata

RULES = "rules"
# The origins of spells that the depot did not find in samples.
ON_BOARD = "on_board"
UNCONFIRMED = "unconfirmed"
LINK = "link"


def _finding() -> list[Column[Any]]:
    return [
        Column("id", String, primary_key=True),
        Column("unit", String, nullable=False),
        Column("code", String, nullable=False),
        Column("name", String, nullable=False),
        Column("component", String, nullable=False),
        Column("severity", String, nullable=False),
        Column("verdict", String, nullable=False),
        Column("title", Text, nullable=False),
        Column("evidence", Text, nullable=False),
        Column("start_ms", BigInteger, nullable=False, index=True),
        Column("raised_ms", BigInteger, nullable=False),
        Column("end_ms", BigInteger, index=True),
        Column("engine_hours", Double),
    ]


spells = Table(
    "spells",
    metadata,
    *_finding(),
    Column("origin", String, nullable=False),
    Column("alarm_id", String, nullable=False),
    # When the agent first told of it, by the depot's clock. Null for those found at the depot.
    Column("reported_ms", BigInteger),
    Index(None, "unit", "raised_ms"),
    Index(None, "alarm_id", "start_ms"),
    Index(None, "origin", "unit"),
)

# lifecycle/record.py explains the columns.
alarms = Table(
    "alarms",
    metadata,
    *_finding(),
    Column("last_start_ms", BigInteger, nullable=False),
    Column("count", Integer, nullable=False),
    Column("confirmed", Boolean, nullable=False),
    Column("state", String, nullable=False, index=True),
    Column("acknowledged_ms", BigInteger),
    Column("acknowledged_by", Text),
    Column("suppression", String),
    Column("reason", Text),
    Column("shelved_until_ms", BigInteger),
    Column("assignee", Text),
    Column("closed_ms", BigInteger),
    Column("closed_by", Text),
    Column("cause", Text),
    Column("announced", Boolean, nullable=False),
    Column("notices", Integer, nullable=False),
    Index(None, "unit", "code", "component"),
)

# Append-only: the migration's triggers refuse every change and deletion.
alarm_trail = Table(
    "alarm_trail",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("alarm_id", String, nullable=False, index=True),
    Column("time_ms", BigInteger, nullable=False),
    # Both null for what Locowatch did by itself.
    Column("actor", Text),
    Column("role", String),
    Column("action", String, nullable=False),
    Column("text", Text),
    Column("until_ms", BigInteger),
)

freeze_frames = Table(
    "freeze_frames",
    metadata,
    Column("alarm_id", String, primary_key=True),
    Column("unit", String, nullable=False),
    # Both ends are included.
    Column("start_ms", BigInteger, nullable=False),
    Column("end_ms", BigInteger, nullable=False),
    # More samples may come, and how far the unit's had come when it was last taken.
    Column("waiting", Boolean, nullable=False, index=True),
    Column("through_ms", BigInteger, nullable=False),
    # Counts the times that it was asked for, so that a slow taker notices a newer request.
    Column("revision", Integer, nullable=False),
    # How many there were before any thinning, and the step to which they were thinned.
    Column("samples", Integer, nullable=False),
    Column("step_ms", BigInteger),
    # A wire body of this version.
    Column("version", Integer),
    Column("body", LargeBinary),
    Index(None, "unit", "end_ms"),
)
