"""Recorded maintenance work. A row is never deleted, and changes once at most: when it is withdrawn."""

from sqlalchemy import JSON, BigInteger, Column, Double, Index, String, Table, Text

from locowatch.store.schema import SERIAL, metadata

maintenance_work = Table(
    "maintenance_work",
    metadata,
    Column("id", SERIAL, primary_key=True),
    Column("unit", String, nullable=False),
    Column("task", String, nullable=False),
    # The task and those that it included at the time, so that a changed plan rewrites no history.
    Column("covers", JSON, nullable=False),
    # When it was finished, and for how long before that the unit was out of use.
    Column("done_ms", BigInteger, nullable=False),
    Column("down_h", Double),
    Column("hour_meter_h", Double),
    Column("done_by", Text, nullable=False),
    Column("note", Text, nullable=False),
    Column("recorded_ms", BigInteger, nullable=False),
    Column("recorded_by", Text, nullable=False),
    Column("withdrawn_ms", BigInteger),
    Column("withdrawn_by", Text),
    Column("withdrawn_reason", Text),
    Index(None, "unit", "done_ms"),
)
