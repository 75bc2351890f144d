"""Alarms."""

from sqlalchemy import BigInteger, Column, Double, Index, String, Table, Text

from locowatch.store.schema import metadata

alarms = Table(
    "alarms",
    metadata,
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
    Index(None, "unit", "raised_ms"),
)
