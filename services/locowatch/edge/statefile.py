"""A small SQLite file beside the spool. Trouble with it must never stop the recording."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from locowatch.edge.spool.database import Damaged, connect, is_damage, journal_of
from locowatch.model.errors import ConfigError

log = logging.getLogger(__name__)

VERSION = 1


class StateFile:
    """Safe to use from any thread, and from two processes. Only its `owner` replaces a damaged file."""

    def __init__(self, path: Path, schema: str, *, owner: bool = True) -> None:
        self.path = path
        self._schema = schema
        self._lock = threading.RLock()
        self._problem: str | None = None
        try:
            self._connection = self._open(path)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if not owner:
                raise ConfigError(f"{path}: cannot be used: {error}") from None
            self._connection = self._replace(error)

    def close(self) -> None:
        with self._lock:
            self._connection.close()

    @contextmanager
    def transaction(self, *, write: bool = True) -> Iterator[sqlite3.Connection]:
        """Raises `sqlite3.Error`."""
        with self._lock:
            try:
                self._connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield self._connection
                self._connection.execute("COMMIT")
            except BaseException:
                self._connection.rollback()
                raise

    def warn(self, error: sqlite3.Error) -> None:
        if str(error) != self._problem:
            log.warning("%s: %s; changes wait in memory", self.path, error)
        self._problem = str(error)

    def _open(self, path: Path) -> sqlite3.Connection:
        connection = connect(path)
        try:
            # As in the spool: a journal that is kept needs no new space on a full disk.
            connection.execute("PRAGMA journal_mode = PERSIST")
            if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise Damaged("it fails SQLite's check")
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version > VERSION:
                raise ConfigError(f"{path}: has version {version}, from a newer Locowatch; upgrade this one")
            if version < VERSION:
                connection.executescript(f"BEGIN; {self._schema}; PRAGMA user_version = {VERSION}; COMMIT")
        except BaseException:
            connection.close()
            raise
        return connection

    def _replace(self, error: Exception) -> sqlite3.Connection:
        try:
            if not isinstance(error, sqlite3.Error) or is_damage(error):
                damaged = self.path.replace(self.path.with_stem(f"{self.path.stem}-damaged"))
                journal_of(self.path).unlink(missing_ok=True)
                log.error("%s is damaged (%s); it is set aside as %s", self.path, error, damaged.name)
                return self._open(self.path)
        except (OSError, sqlite3.Error) as second:
            error = second
        log.error("%s cannot be used (%s); what belongs there lasts until the agent stops", self.path, error)
        return self._open(Path(":memory:"))
