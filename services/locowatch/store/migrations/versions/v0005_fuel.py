"""Fuel totals and events."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_TOTALS = """
burnt_ml burnt_g counter_ml counter_ms rate_ml rate_ms level_ml level_ms gap_ml gap_ms data_ms
traction_ml idle_ml heating_ml unsplit_ml engine_ms idle_ms moving_ms
distance_m gross_tkm hauled_g generator_wh heating_wh band1_ms band1_ml band1_wh band2_ms
band2_ml band2_wh band3_ms band3_ml band3_wh band4_ms band4_ml band4_wh band5_ms band5_ml band5_wh
refuelled_ml drained_ml unexplained_ml
"""


def _figures() -> list[sa.Column[Any]]:
    return [
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in _TOTALS.split()),
        *(sa.Column(name, sa.BigInteger()) for name in ("opening_ml", "closing_ml", "hour_meter_ms")),
    ]


def upgrade() -> None:
    op.create_table(
        "fuel_hours",
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("hour_ms", sa.BigInteger(), nullable=False),
        sa.Column("day", sa.String(), nullable=False),
        *_figures(),
        sa.Column("decided_ms", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("unit", "hour_ms"),
    )
    op.create_index(op.f("ix_fuel_hours_unit_decided_ms"), "fuel_hours", ["unit", "decided_ms"], unique=False)
    op.create_table(
        "fuel_days",
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("day", sa.String(), nullable=False),
        *_figures(),
        sa.PrimaryKeyConstraint("unit", "day"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "fuel_events",
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("end_ms", sa.BigInteger(), nullable=False),
        sa.Column("volume_ml", sa.BigInteger(), nullable=True),
        sa.Column("latitude_deg", sa.Double(), nullable=True),
        sa.Column("longitude_deg", sa.Double(), nullable=True),
        sa.Column("error_ml", sa.BigInteger(), nullable=True),
        sa.Column("ambient_c", sa.Double(), nullable=True),
        sa.Column("speed_kmh", sa.Double(), nullable=True),
        sa.Column("mass_t", sa.Double(), nullable=True),
        sa.Column("restart_ml", sa.BigInteger(), nullable=True),
        sa.Column("decided_ms", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("unit", "kind", "start_ms"),
    )
    op.create_index(op.f("ix_fuel_events_kind_start_ms"), "fuel_events", ["kind", "start_ms"], unique=False)
    op.create_index(
        op.f("ix_fuel_events_unit_decided_ms"), "fuel_events", ["unit", "decided_ms"], unique=False
    )
