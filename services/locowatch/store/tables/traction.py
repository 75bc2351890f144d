"""Each unit's daily load and its time at full throttle, which outlive the retention."""

from sqlalchemy import JSON, BigInteger, Column, Integer, String, Table

from locowatch.store.schema import metadata

traction_days = Table(
    "traction_days",
    metadata,
    Column("unit", String, primary_key=True),
    # UTC days since 1970.
    Column("day", Integer, primary_key=True),
    # Of `load` and `full_throttle`.
    Column("version", Integer, nullable=False),
    Column("load", JSON, nullable=False),
    Column("full_throttle", JSON, nullable=False),
    # The last row in the sums.
    Column("through_ms", BigInteger, nullable=False),
)
