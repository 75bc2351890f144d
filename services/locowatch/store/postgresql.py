"""The ledger on PostgreSQL, where writers about different partitions run side by side.

Every writer first takes the ledger's lock: alone if it may touch anything, and shared if it names a share,
whose lease rows it then locks in order. So what a writer reads cannot change under it, as on SQLite.
"""

import json
import re
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import psycopg
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.conninfo import conninfo_to_dict
from psycopg.types.json import set_json_dumps
from psycopg.types.string import StrDumperUnknown
from sqlalchemy import ARRAY, Connection, Engine, Integer, any_, bindparam, create_engine, select

from locowatch.model.errors import ConfigError
from locowatch.model.ledger_config import PostgresConfig
from locowatch.store.ledger import WAIT_S, LeaseLostError, Ledger, transaction
from locowatch.store.partitions import NO_UNIT, Share
from locowatch.store.tables.leases import leases

SESSION_PREFIX = "locowatch "

_LEDGER_LOCK, _NO_UNIT_LOCK = "1280262991, 0", "1280262991, 1"
# A writer that has frozen or lost its network must not hold its locks for ever.
_BEGIN = f"BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '{WAIT_S}s'"
_ALONE = f"{_BEGIN}; SELECT pg_advisory_xact_lock({_LEDGER_LOCK})"
_BESIDE_OTHERS = f"{_BEGIN}; SELECT pg_advisory_xact_lock_shared({_LEDGER_LOCK})"
_LOCK_LEASES = (
    select(leases.c.holder)
    .where(leases.c.partition == any_(bindparam("partitions", type_=ARRAY(Integer))))
    .order_by(leases.c.partition)
    .with_for_update()
)
_SESSION = (
    f"SET lock_timeout = '{WAIT_S}s'; SET idle_in_transaction_session_timeout = '10min'; SET jit = off; "
    # An acknowledgement frees the only other copy, so a commit must survive a power cut.
    "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
)
# So that a server which vanishes is noticed. The URL may say otherwise.
_NETWORK = {
    "connect_timeout": 10,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}


class PostgresLedger(Ledger):
    def __init__(self, config: PostgresConfig) -> None:
        try:
            given = conninfo_to_dict(config.url.get_secret_value())
        except (psycopg.ProgrammingError, UnicodeError):
            # Its message would quote the URL.
            raise ConfigError(
                "ledger.postgresql.url cannot be read; check its parameters, and write a % as %25"
            ) from None
        if not re.fullmatch(r"[\d,]*", str(given.get("port", ""))):
            raise ConfigError("ledger.postgresql.url: its port is no number; does it lack @HOST?")
        self.run = secrets.token_hex(8)
        """Names this process's sessions, and holds its leases."""
        self.lease_s = config.lease_s
        own = {"application_name": SESSION_PREFIX + self.run, "client_encoding": "UTF8"}
        self._settings: dict[str, Any] = {**_NETWORK, **given, **own}
        self._engine = self._pool(size=6, overflow=14)
        self._lease_engine = self._pool(size=1, overflow=0)
        self._migrate("the PostgreSQL ledger", "its user must own the database")

    @contextmanager
    def write(self, share: Share | None = None) -> Iterator[Connection]:
        begin = _ALONE if share is None else _BESIDE_OTHERS
        if share == NO_UNIT:
            begin += f"; SELECT pg_advisory_xact_lock({_NO_UNIT_LOCK})"
        with transaction(self._engine, begin) as tx:
            if share and share.partitions:
                holders = set(tx.scalars(_LOCK_LEASES, {"partitions": sorted(share.partitions)}))
                if share.holder and holders != {share.holder}:
                    raise LeaseLostError("another collector has taken over; nothing was committed here")
            yield tx

    def read(self) -> AbstractContextManager[Connection]:
        return transaction(self._engine, "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    def statements(self) -> AbstractContextManager[Connection]:
        """For leases. Each statement commits at once, so a process that freezes here holds no lock, and
        the connection is its own, so no crowd of other work can make a lease run out."""
        return transaction(self._lease_engine, None)

    def close(self) -> None:
        super().close()
        self._lease_engine.dispose()

    def _pool(self, size: int, overflow: int) -> Engine:
        return create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_size=size,
            max_overflow=overflow,
            pool_timeout=WAIT_S,
            pool_pre_ping=True,
            hide_parameters=True,
            use_native_hstore=False,
        )

    def _connect(self) -> psycopg.Connection[Any]:
        # We say BEGIN ourselves, with the locks in the same round trip.
        connection = psycopg.connect(autocommit=True, **self._settings)
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise ConfigError(f"ledger.postgresql: the database's encoding is {encoding}; create it as UTF8")
        connection.adapters.register_loader("numeric", _NumberLoader)
        connection.adapters.register_dumper(str, _TextDumper)
        set_json_dumps(_to_json, connection)
        connection.execute(_SESSION)
        return connection


class _NumberLoader(Loader):
    """A sum of big integers would come back as a Decimal."""

    def load(self, data: Buffer) -> int | float:
        text = bytes(data)
        return int(text) if text.lstrip(b"-").isdigit() else float(text)


class _TextDumper(StrDumperUnknown):
    """PostgreSQL's text cannot hold a NUL, and one from outside must not fail its transaction."""

    def dump(self, obj: str) -> Buffer | None:
        return obj.replace("\0", "\ufffd").encode()


def _to_json(value: object) -> str:
    try:
        return json.dumps(value, allow_nan=False, separators=(",", ":"))
    except ValueError:
        # JSON has no NaN or infinity, and PostgreSQL checks.
        return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None))
