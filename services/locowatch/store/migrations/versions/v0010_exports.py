"""What waits to be copied to InfluxDB."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

# Each table's time, name and part in the queue.
_KEYS = {
    "fuel_hours": "{row}.hour_ms, '', ''",
    "fuel_events": "{row}.start_ms, {row}.kind, ''",
    "alarms": "{row}.start_ms, {row}.code, {row}.component",
}
_ROWS = {"INSERT": ("NEW",), "UPDATE": ("OLD", "NEW"), "DELETE": ("OLD",)}


def upgrade() -> None:
    op.create_table(
        "export_state",
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("copied_ms", sa.BigInteger(), nullable=False),
        sa.Column("queued_through", sa.String(), nullable=True),
        sa.PrimaryKeyConstraint("version"),
    )
    op.create_table(
        "export_queue",
        sa.Column("source", sa.String(), nullable=False),
        sa.Column("unit", sa.String(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("part", sa.String(), nullable=False),
        sa.Column("claim", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("source", "unit", "time_ms", "name", "part"),
    )
    for table in _KEYS:
        for change, rows in _ROWS.items():
            _queue_on(table, change, " ".join(_queueing(table, row) for row in rows))


def _queueing(table: str, row: str) -> str:
    return (
        "INSERT INTO export_queue (source, unit, time_ms, name, part, claim) "
        f"SELECT '{table}', {row}.unit, {_KEYS[table].format(row=row)}, 0 "
        "WHERE EXISTS (SELECT 1 FROM export_state) "
        "ON CONFLICT (source, unit, time_ms, name, part) "
        "DO UPDATE SET claim = 0 WHERE export_queue.claim <> 0;"
    )


def _queue_on(table: str, change: str, statements: str) -> None:
    name = f"{table}_export_{change.lower()}"
    trigger = f"CREATE TRIGGER {name} AFTER {change} ON {table} FOR EACH ROW"
    if op.get_context().dialect.name == "postgresql":
        body = f"BEGIN {statements} RETURN NULL; END"
        op.execute(f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
        op.execute(f"{trigger} EXECUTE FUNCTION {name}()")
    else:
        op.execute(f"{trigger} BEGIN {statements} END")
