"""What waits to be copied to InfluxDB for Grafana."""

from sqlalchemy import BigInteger, Column, Integer, String, Table

from locowatch.store.schema import metadata

# One row while there is a copy, and none otherwise.
export_state = Table(
    "export_state",
    metadata,
    # Of the points' layout.
    Column("version", Integer, primary_key=True, autoincrement=False),
    # When a round last reached InfluxDB. An InfluxDB that does not know of it has lost data.
    Column("copied_ms", BigInteger, nullable=False),
    # The last unit whose past has been queued, or null once all have.
    Column("queued_through", String),
)

# The points that may differ from the ledger. While there is a copy, the migration's triggers add a row for
# each change to `fuel_hours`, `fuel_events` and `alarms`, so a migration that rebuilds those must keep them.
export_queue = Table(
    "export_queue",
    metadata,
    # The table's name.
    Column("source", String, primary_key=True),
    Column("unit", String, primary_key=True),
    Column("time_ms", BigInteger, primary_key=True),
    # An event's kind, or an alarm's code and component. Otherwise empty.
    Column("name", String, primary_key=True),
    Column("part", String, primary_key=True),
    # Set by whoever is copying it, and back to 0 by any change meanwhile.
    Column("claim", BigInteger, nullable=False),
)
