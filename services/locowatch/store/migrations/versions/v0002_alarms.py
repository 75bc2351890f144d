"""Spells, alarms, their audit trail and their freeze frames."""

import sqlalchemy as sa
from alembic import op

from locowatch.store.schema import SERIAL

revision = "0002"
down_revision = "0001"

_REFUSAL = "the audit trail of alarms is append-only"


def upgrade() -> None:
    op.create_table(
        "spells",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("code", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("component", sa.String(), nullable=False),
        sa.Column("severity", sa.String(), nullable=False),
        sa.Column("verdict", sa.String(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("evidence", sa.Text(), nullable=False),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("raised_ms", sa.BigInteger(), nullable=False),
        sa.Column("end_ms", sa.BigInteger(), nullable=True),
        sa.Column("engine_hours", sa.Double(), nullable=True),
        sa.Column("origin", sa.String(), nullable=False),
        sa.Column("reported_ms", sa.BigInteger(), nullable=True),
        sa.Column("alarm_id", sa.String(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_spells_alarm_id_start_ms"), "spells", ["alarm_id", "start_ms"], unique=False)
    op.create_index(op.f("ix_spells_end_ms"), "spells", ["end_ms"], unique=False)
    op.create_index(op.f("ix_spells_origin_unit"), "spells", ["origin", "unit"], unique=False)
    op.create_index(op.f("ix_spells_start_ms"), "spells", ["start_ms"], unique=False)
    op.create_index(op.f("ix_spells_unit_raised_ms"), "spells", ["unit", "raised_ms"], unique=False)
    op.create_table(
        "alarms",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("code", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("component", sa.String(), nullable=False),
        sa.Column("severity", sa.String(), nullable=False),
        sa.Column("verdict", sa.String(), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("evidence", sa.Text(), nullable=False),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("raised_ms", sa.BigInteger(), nullable=False),
        sa.Column("end_ms", sa.BigInteger(), nullable=True),
        sa.Column("engine_hours", sa.Double(), nullable=True),
        sa.Column("last_start_ms", sa.BigInteger(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("confirmed", sa.Boolean(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("acknowledged_ms", sa.BigInteger(), nullable=True),
        sa.Column("acknowledged_by", sa.Text(), nullable=True),
        sa.Column("suppression", sa.String(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("shelved_until_ms", sa.BigInteger(), nullable=True),
        sa.Column("assignee", sa.Text(), nullable=True),
        sa.Column("closed_ms", sa.BigInteger(), nullable=True),
        sa.Column("closed_by", sa.Text(), nullable=True),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("announced", sa.Boolean(), nullable=False),
        sa.Column("notices", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_alarms_end_ms"), "alarms", ["end_ms"], unique=False)
    op.create_index(op.f("ix_alarms_start_ms"), "alarms", ["start_ms"], unique=False)
    op.create_index(op.f("ix_alarms_state"), "alarms", ["state"], unique=False)
    op.create_index(
        op.f("ix_alarms_unit_code_component"), "alarms", ["unit", "code", "component"], unique=False
    )
    op.create_table(
        "alarm_trail",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("alarm_id", sa.String(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=True),
        sa.Column("role", sa.String(), nullable=True),
        sa.Column("action", sa.String(), nullable=False),
        sa.Column("text", sa.Text(), nullable=True),
        sa.Column("until_ms", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_alarm_trail_alarm_id"), "alarm_trail", ["alarm_id"], unique=False)
    op.create_table(
        "freeze_frames",
        sa.Column("alarm_id", sa.String(), nullable=False),
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("end_ms", sa.BigInteger(), nullable=False),
        sa.Column("waiting", sa.Boolean(), nullable=False),
        sa.Column("through_ms", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("samples", sa.Integer(), nullable=False),
        sa.Column("step_ms", sa.BigInteger(), nullable=True),
        sa.Column("version", sa.Integer(), nullable=True),
        sa.Column("body", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("alarm_id"),
    )
    op.create_index(op.f("ix_freeze_frames_unit_end_ms"), "freeze_frames", ["unit", "end_ms"], unique=False)
    op.create_index(op.f("ix_freeze_frames_waiting"), "freeze_frames", ["waiting"], unique=False)

    _make_trail_append_only()


def _make_trail_append_only() -> None:
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE FUNCTION alarm_trail_refuse() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}' USING ERRCODE = 'restrict_violation'; END $$"
        )
        op.execute(
            "CREATE TRIGGER alarm_trail_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON alarm_trail "
            "FOR EACH STATEMENT EXECUTE FUNCTION alarm_trail_refuse()"
        )
        return
    # SQLite's REPLACE deletes a row without firing the trigger for deletions.
    replacing = "WHEN EXISTS (SELECT 1 FROM alarm_trail WHERE id = NEW.id)"
    for change, when in (("UPDATE", ""), ("DELETE", ""), ("INSERT", replacing)):
        op.execute(
            f"CREATE TRIGGER alarm_trail_guard_{change.lower()} BEFORE {change} ON alarm_trail {when} "
            f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        )
