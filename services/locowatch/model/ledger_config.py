"""Which database the ledger is."""

import re

from pydantic import ConfigDict, Field, SecretStr, field_validator

from locowatch.model.base import Strict


class PostgresConfig(Strict):
    model_config = ConfigDict(hide_input_in_errors=True)

    url: SecretStr
    """As libpq reads it, such as postgresql://locowatch:PASSWORD@db.example/locowatch?sslmode=verify-full."""
    lease_s: int = Field(15, ge=3, le=300)
    """How long a collector may be silent before the others take its units."""

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        # After a stray @ or /, part of the password would pass for the host, and show in errors.
        if not re.fullmatch(r"postgres(ql)?://([^\s@/?]*@)?[^\s@]*", url.get_secret_value()):
            raise ValueError(
                "write it like postgresql://USER:PASSWORD@HOST:5432/DATABASE, "
                "with any @ / ? % or space in the password percent-encoded"
            )
        return url


class LedgerConfig(Strict):
    model_config = ConfigDict(hide_input_in_errors=True)

    postgresql: PostgresConfig | None = None
    """Left out, the ledger is an SQLite file in the data folder."""
