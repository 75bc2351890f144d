"""Which collector works on which partition. On SQLite nobody uses these."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Integer, String, Table

from locowatch.store.schema import metadata

# One row for each start of a collector. The times are by the database's clock.
collectors = Table(
    "collectors",
    metadata,
    Column("run", String, primary_key=True),
    # Its user at the broker.
    Column("name", String, nullable=False),
    Column("host", String, nullable=False),
    # Whether its broker and history can be shared with other collectors.
    Column("shares", Boolean, nullable=False),
    # A digest of its units and rules.
    Column("fleet", String, nullable=False),
    Column("started_ms", BigInteger, nullable=False),
    Column("renewed_ms", BigInteger, nullable=False),
    # All its leases end then.
    Column("expires_ms", BigInteger, nullable=False),
    # Whether its link to the broker is up.
    Column("listening", Boolean, nullable=False),
    # {part: problem}
    Column("problems", JSON, nullable=False),
)

# One row for each partition. Whoever writes about a unit locks its row, so no lease moves meanwhile.
leases = Table(
    "leases",
    metadata,
    Column("partition", Integer, primary_key=True, autoincrement=False),
    # A collector's run.
    Column("holder", String),
)
