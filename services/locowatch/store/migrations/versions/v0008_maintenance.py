"""Maintenance work."""

import sqlalchemy as sa
from alembic import op

from locowatch.store.schema import SERIAL

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "maintenance_work",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("task", sa.String(), nullable=False),
        sa.Column("covers", sa.JSON(), nullable=False),
        sa.Column("done_ms", sa.BigInteger(), nullable=False),
        sa.Column("down_h", sa.Double(), nullable=True),
        sa.Column("hour_meter_h", sa.Double(), nullable=True),
        sa.Column("done_by", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("recorded_ms", sa.BigInteger(), nullable=False),
        sa.Column("recorded_by", sa.Text(), nullable=False),
        sa.Column("withdrawn_ms", sa.BigInteger(), nullable=True),
        sa.Column("withdrawn_by", sa.Text(), nullable=True),
        sa.Column("withdrawn_reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        op.f("ix_maintenance_work_unit_done_ms"), "maintenance_work", ["unit", "done_ms"], unique=False
    )
