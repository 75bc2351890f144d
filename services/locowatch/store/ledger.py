"""The ledger: the database in which everything that must agree commits together."""

import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Insert, Table, create_engine, event
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DatabaseError, OperationalError

from locowatch.model.errors import LocowatchError

_BUSY_TIMEOUT_S = 30


class LedgerUnavailableError(LocowatchError):
    """The transaction did not commit, for a cause outside the data such as a full disk."""


class Ledger:
    """Opening it brings its tables up to date."""

    def __init__(self, data_dir: Path) -> None:
        data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        path = data_dir / "ledger.sqlite"
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)),
            connect_args={"timeout": _BUSY_TIMEOUT_S},
            max_overflow=60,
        )
        event.listen(self._engine, "connect", _prepare_sqlite)
        # SQLite's own waiting is by sleeps, under which a busy writer starves the others.
        self._writer = threading.Lock()
        try:
            with self.write() as tx:
                command.upgrade(migration_config(tx), "head")
        except CommandError as error:
            raise LocowatchError(
                f"{path} was written by a newer Locowatch; upgrade this one ({error})"
            ) from None
        except DatabaseError as error:
            raise LocowatchError(f"{path} cannot be opened: {error.orig}; restore it from a backup") from None

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends."""
        with self._writer, self._transaction("BEGIN IMMEDIATE") as tx:
            yield tx

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view, which holds up no writer."""
        with self._transaction("BEGIN") as tx:
            yield tx

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        try:
            with self._engine.begin() as tx:
                tx.exec_driver_sql(begin)
                yield tx
        except OperationalError as error:
            raise LedgerUnavailableError(f"the ledger is unavailable: {error.orig}") from error


def migration_config(tx: Connection) -> Config:
    config = Config(attributes={"connection": tx})
    config.set_main_option("script_location", "locowatch.store:migrations")
    return config


def upsert(tx: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert the rows, or where the primary key exists, update the columns that they give."""
    if rows:
        tx.execute(_upsert_statement(table, tuple(rows[0])), list(rows))


@cache
def _upsert_statement(table: Table, names: tuple[str, ...]) -> Insert:
    statement = sqlite.insert(table)
    keys = table.primary_key.columns.keys()
    changes = {name: statement.excluded[name] for name in names if name not in keys}
    return statement.on_conflict_do_update(index_elements=keys, set_=changes)


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # The driver would begin late, after a transaction's first reads, so we say BEGIN ourselves.
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode = WAL")
    # An acknowledgement frees the only other copy, so a commit must survive a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA journal_size_limit = 67108864")
