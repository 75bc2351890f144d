"""What early warning learns from."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "trend_days",
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("day", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("sums", sa.JSON(), nullable=False),
        sa.Column("through_ms", sa.BigInteger(), nullable=False),
        sa.Column("imported", sa.Boolean(), nullable=False),
        sa.Column("waiting", sa.Boolean(), nullable=False),
        sa.Column("tracks", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("unit", "day"),
    )
    op.create_index(op.f("ix_trend_days_waiting"), "trend_days", ["waiting"], unique=False)
    op.create_table(
        "trend_outlooks",
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("indicator", sa.String(), nullable=False),
        sa.Column("as_of_ms", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("spell_id", sa.String(), nullable=True),
        sa.Column("days_to_limit", sa.Integer(), nullable=True),
        sa.Column("days_soonest", sa.Integer(), nullable=True),
        sa.Column("days_latest", sa.Integer(), nullable=True),
        sa.Column("days_used", sa.Integer(), nullable=False),
        sa.Column("evidence", sa.Text(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("signature", sa.JSON(), nullable=False),
        sa.Column("picture", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("unit", "indicator"),
    )
    op.create_index(op.f("ix_trend_outlooks_status"), "trend_outlooks", ["status"], unique=False)
