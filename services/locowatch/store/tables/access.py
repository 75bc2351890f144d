"""Users, API tokens and sessions. No column holds a secret, only its hash."""

from sqlalchemy import BigInteger, Column, String, Table

from locowatch.store.schema import metadata

users = Table(
    "users",
    metadata,
    # The name without case.
    Column("key", String, primary_key=True),
    Column("name", String, nullable=False),
    Column("role", String, nullable=False),
    # It names its own algorithm, version and cost.
    Column("password_hash", String, nullable=False),
    Column("created_ms", BigInteger, nullable=False),
    Column("signed_in_ms", BigInteger),
)

api_tokens = Table(
    "api_tokens",
    metadata,
    Column("key", String, primary_key=True),
    Column("name", String, nullable=False),
    Column("role", String, nullable=False),
    Column("digest", String, nullable=False, index=True, unique=True),
    Column("created_ms", BigInteger, nullable=False),
    Column("created_by", String, nullable=False),
    Column("used_ms", BigInteger),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", String, primary_key=True),
    # "user" with the user's key, "token" with the token's digest, or "owner".
    Column("kind", String, nullable=False),
    Column("holder", String, nullable=False, index=True),
    Column("expires_ms", BigInteger, nullable=False),
)
