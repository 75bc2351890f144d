"""What people wrote down: fuelling slips and trip sheets."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, String, Table

from locowatch.store.schema import metadata


def _origin() -> list[Column[Any]]:
    return [
        Column("file", String, nullable=False),
        Column("imported_by", String, nullable=False),
        Column("imported_ms", BigInteger, nullable=False),
    ]


fuel_slips = Table(
    "fuel_slips",
    metadata,
    Column("unit", String, primary_key=True),
    # What makes it the same slip in a second import: its year and number, or else its time and volume.
    Column("key", String, primary_key=True),
    # It names a locomotive of several sections, of which `unit` is the first.
    Column("all_sections", Boolean, nullable=False),
    # Equal, except that a slip with only a date spans that day.
    Column("start_ms", BigInteger, nullable=False),
    Column("end_ms", BigInteger, nullable=False),
    Column("volume_ml", BigInteger, nullable=False),
    Column("number", String, nullable=False),
    Column("place", String, nullable=False),
    *_origin(),
    Index(None, "start_ms"),
)

# One row for each section of the locomotive. A unit's trips never overlap.
fuel_trips = Table(
    "fuel_trips",
    metadata,
    Column("unit", String, primary_key=True),
    Column("start_ms", BigInteger, primary_key=True),
    Column("end_ms", BigInteger, nullable=False),
    Column("train", String, nullable=False),
    # Gross, without the locomotive.
    Column("mass_t", Double, nullable=False),
    Column("distance_km", Double),
    # In kg per 10,000 gross t·km.
    Column("norm", Double),
    *_origin(),
)
