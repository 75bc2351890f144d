"""The ledger: the database in which everything that must agree commits together."""

import sqlite3
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import URL, Connection, Engine, Insert, Table, create_engine, event
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DatabaseError, DBAPIError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from locowatch.model.errors import ConfigError, LocowatchError
from locowatch.model.fleet_config import FleetConfig
from locowatch.store.data_files import LEDGER_FILE
from locowatch.store.partitions import Share

# For a lock, or for a free connection.
WAIT_S = 30


class LedgerUnavailableError(LocowatchError):
    """The transaction did not commit, for a cause outside the data such as a full disk or a deadlock."""


class LeaseLostError(LedgerUnavailableError):
    """The share is another collector's now."""


class Ledger(ABC):
    """Opening it brings its tables up to date."""

    _engine: Engine

    @abstractmethod
    def write(self, share: Share | None = None) -> AbstractContextManager[Connection]:
        """A transaction that is on disk when the block ends, and beside which no other writer runs.

        With `share` it promises to touch only those units' rows, so writers about others need not wait.
        """

    @abstractmethod
    def read(self) -> AbstractContextManager[Connection]:
        """One consistent view, which holds up no writer."""

    def close(self) -> None:
        self._engine.dispose()

    def _migrate(self, name: str, cure: str) -> None:
        try:
            with self.write() as tx:
                command.upgrade(migration_config(tx), "head")
        except CommandError as error:
            raise LocowatchError(
                f"{name} was written by a newer Locowatch; upgrade this one ({error})"
            ) from None
        except DatabaseError as error:
            raise LocowatchError(f"{name} cannot be opened: {_first_line(error.orig)}; {cure}") from None


class SqliteLedger(Ledger):
    def __init__(self, data_dir: Path) -> None:
        data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        path = data_dir / LEDGER_FILE
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)), connect_args={"timeout": WAIT_S}, max_overflow=60
        )
        event.listen(self._engine, "connect", _prepare_sqlite)
        # SQLite's own waiting is by sleeps, under which a busy writer starves the others.
        self._writer = threading.Lock()
        # Held by whoever is next, so that a writer who has just finished cannot push in again.
        self._next = threading.Lock()
        self._migrate(str(path), "restore it from a backup")

    @contextmanager
    def write(self, share: Share | None = None) -> Iterator[Connection]:
        with ExitStack() as held:
            with self._next:
                held.enter_context(self._writer)
            with transaction(self._engine, "BEGIN IMMEDIATE") as tx:
                yield tx

    def read(self) -> AbstractContextManager[Connection]:
        return transaction(self._engine, "BEGIN")


def open_ledger(config: FleetConfig) -> Ledger:
    if config.ledger.postgresql is None:
        return SqliteLedger(config.data_dir)
    try:
        import_module("psycopg")
    except ImportError:
        raise ConfigError("ledger.postgresql needs its driver: pip install 'locowatch[postgres]'") from None
    from locowatch.store.postgresql import PostgresLedger

    return PostgresLedger(config.ledger.postgresql)


@contextmanager
def transaction(engine: Engine, begin: str | None) -> Iterator[Connection]:
    try:
        with engine.begin() as tx:
            if begin:
                tx.exec_driver_sql(begin)
            yield tx
    except PoolTimeoutError as error:
        raise LedgerUnavailableError("the ledger is unavailable: all its connections are busy") from error
    except DBAPIError as error:
        if not is_outage(error):
            raise
        raise LedgerUnavailableError(f"the ledger is unavailable: {_first_line(error.orig)}") from error


@contextmanager
def savepoint(tx: Connection) -> Iterator[None]:
    """`begin_nested` would compile two statements anew for each one."""
    tx.exec_driver_sql("SAVEPOINT turn")
    try:
        yield
    except Exception as error:
        # After an outage the whole transaction is lost, and SQLite may have ended it already.
        if not (is_outage(error) or tx.invalidated):
            tx.exec_driver_sql("ROLLBACK TO SAVEPOINT turn")
            tx.exec_driver_sql("RELEASE SAVEPOINT turn")
        raise
    tx.exec_driver_sql("RELEASE SAVEPOINT turn")


def is_outage(error: Exception) -> bool:
    """Whether the same work may well succeed later."""
    if not isinstance(error, DBAPIError):
        return False
    state = getattr(error.orig, "sqlstate", None) or ""
    # PostgreSQL's class 54 is a value beyond a limit, and 25006 a server that has become a standby.
    if isinstance(error, OperationalError):
        return not state.startswith("54")
    return error.connection_invalidated or state == "25006"


def migration_config(tx: Connection) -> Config:
    config = Config(attributes={"connection": tx})
    config.set_main_option("script_location", "locowatch.store:migrations")
    return config


def upsert(tx: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert the rows, or where the primary key exists, update the columns that they give."""
    if rows:
        tx.execute(_insert_statement(tx.dialect.name, table, tuple(rows[0])), list(rows))


def insert_new(tx: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Insert the rows whose primary key is not there yet."""
    if rows:
        tx.execute(_insert_statement(tx.dialect.name, table, ()), list(rows))


def dialect_insert(dialect: str, table: Table) -> postgresql.Insert | sqlite.Insert:
    """For ON CONFLICT, which reads alike on both but must be built for each."""
    return postgresql.insert(table) if dialect == "postgresql" else sqlite.insert(table)


@cache
def _insert_statement(dialect: str, table: Table, updated: tuple[str, ...]) -> Insert:
    statement = dialect_insert(dialect, table)
    keys = table.primary_key.columns.keys()
    if changes := {name: statement.excluded[name] for name in updated if name not in keys}:
        return statement.on_conflict_do_update(index_elements=keys, set_=changes)
    return statement.on_conflict_do_nothing()


def _first_line(error: BaseException | None) -> str:
    return str(error).partition("\n")[0]


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # The driver would begin late, after a transaction's first reads, so we say BEGIN ourselves.
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode = WAL")
    # An acknowledgement frees the only other copy, so a commit must survive a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA journal_size_limit = 67108864")
