"""Early warning: each unit's daily sums, which outlive the retention, and what they show."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Integer, String, Table, Text

from locowatch.store.schema import metadata

trend_days = Table(
    "trend_days",
    metadata,
    Column("unit", String, primary_key=True),
    # UTC days since 1970.
    Column("day", Integer, primary_key=True),
    # Of `sums` and `tracks`.
    Column("version", Integer, nullable=False),
    # {indicator: bands}, of all the blocks before `through_ms`.
    Column("sums", JSON, nullable=False),
    Column("through_ms", BigInteger, nullable=False),
    Column("imported", Boolean, nullable=False, default=False),
    # It has yet to be judged as it now stands.
    Column("waiting", Boolean, nullable=False, index=True),
    # {indicator: track} at its end. Null until it is first judged.
    Column("tracks", JSON(none_as_null=True)),
)

trend_outlooks = Table(
    "trend_outlooks",
    metadata,
    Column("unit", String, primary_key=True),
    Column("indicator", String, primary_key=True),
    # The end of the newest day that was judged, from which the days are counted.
    Column("as_of_ms", BigInteger, nullable=False),
    Column("status", String, nullable=False, index=True),
    Column("spell_id", String),
    Column("days_to_limit", Integer),
    Column("days_soonest", Integer),
    Column("days_latest", Integer),
    Column("days_used", Integer, nullable=False),
    Column("evidence", Text, nullable=False),
    # Of `signature` and `picture`.
    Column("version", Integer, nullable=False),
    Column("signature", JSON, nullable=False),
    Column("picture", JSON(none_as_null=True)),
)
