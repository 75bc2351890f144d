"""The spool's SQLite file. Its methods raise `sqlite3.Error`; `Spool` decides what then."""

import logging
import secrets
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from locowatch.edge.spool.entry import Entry, Period, Stamp, gap_entry
from locowatch.model.errors import ConfigError
from locowatch.model.times import format_iso, system_clock

log = logging.getLogger(__name__)

VERSION = 1
_HIGHEST_VERSION = 255
PAGE_BYTES = 4096
MAX_SET_ASIDE = 100
# Enough to free a whole window of batches at once.
_JOURNAL_BYTES = 128 * PAGE_BYTES

SCHEMA = f"""
PRAGMA page_size = {PAGE_BYTES};
PRAGMA auto_vacuum = NONE;
BEGIN;
CREATE TABLE state (unit TEXT, id TEXT, floor INTEGER, issued INTEGER, bytes INTEGER, checksum INTEGER);
CREATE TABLE batches (
    sequence INTEGER PRIMARY KEY, start_ms INTEGER, end_ms INTEGER, rows INTEGER, is_gap INTEGER,
    stretch TEXT, offset_ms INTEGER, checksum INTEGER, body_checksum INTEGER, body BLOB
);
CREATE TABLE set_aside (id INTEGER PRIMARY KEY, time_ms INTEGER, sequence INTEGER, reason TEXT, body BLOB);
PRAGMA user_version = {VERSION};
"""


class Damaged(sqlite3.DatabaseError):
    """SQLite reads the file, but it does not hold what was written."""


def is_damage(error: sqlite3.Error) -> bool:
    """As opposed to a full disk, a lock or a missing permission."""
    # SQLITE_ERROR here means that a table or a column is no longer there.
    codes = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT)
    return isinstance(error, Damaged) or getattr(error, "sqlite_errorcode", 0) & 0xFF in codes


class State(NamedTuple):
    unit: str
    id: str
    floor: int = 1
    """The oldest sequence held, or `issued` + 1."""
    issued: int = 0
    bytes: int = 0


def new_id() -> str:
    return secrets.token_hex(8)


def connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    connection.text_factory = lambda raw: raw.decode(errors="replace")
    return connection


def read_state(connection: sqlite3.Connection) -> State:
    row = connection.execute("SELECT * FROM state").fetchone()
    if row is None or _checksum(row[:-1]) != row[-1]:
        raise Damaged("its state does not match its checksum")
    return State(*row[:-1])


def _read_row(connection: sqlite3.Connection, sequence: int) -> tuple[Any, ...]:
    row = connection.execute("SELECT * FROM batches WHERE sequence = ?", (sequence,)).fetchone()
    if row is None or row[0] != sequence or _checksum(row[:7]) != row[7]:
        raise Damaged(f"batch {sequence} is missing or does not match its checksum")
    return tuple(row)


def read_entry(connection: sqlite3.Connection, sequence: int) -> Entry:
    """A damaged body reads as a gap over its period."""
    row = _read_row(connection, sequence)
    period, body = Period(*row[1:4]), row[9]
    stamp = Stamp(*row[5:7]) if row[5] else None
    if not isinstance(body, bytes) or zlib.crc32(body) != row[8]:
        log.error("The spooled batch from %s is damaged; a gap takes its place", format_iso(period.start_ms))
        return gap_entry(period, "the batch was damaged in the spool", stamp)
    return Entry(body, period, bool(row[4]), stamp)


def _checksum(fields: Sequence[Any]) -> int:
    return zlib.crc32(",".join(map(str, fields)).encode())


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-journal")


def _reserve_journal(path: Path) -> None:
    with suppress(OSError), journal_of(path).open("ab") as journal:
        journal.write(bytes(max(0, _JOURNAL_BYTES - journal.tell())))


class Database:
    def __init__(self, path: Path, unit: str, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._connection = connect(path)
        try:
            self.is_new = self._prepare(path, unit)
            self.state = read_state(self._connection)
            if self.state.unit != unit:
                raise ConfigError(
                    f"{path.parent}: this spool belongs to unit {self.state.unit!r}, not {unit!r}; "
                    "give each unit its own data_dir"
                )
            _reserve_journal(path)
        except UnicodeDecodeError:  # SQLite's message quotes the damaged schema
            self.close()
            raise Damaged("its schema cannot be read") from None
        except BaseException:
            self.close()
            raise

    def _prepare(self, path: Path, unit: str) -> bool:
        execute = self._connection.execute
        # A journal that is kept needs no new space, so batches can be freed on a full disk. A WAL does.
        for setting in ("journal_mode = PERSIST", "synchronous = FULL", "secure_delete = OFF"):
            execute(f"PRAGMA {setting}")
        version = execute("PRAGMA user_version").fetchone()[0]
        if not 0 <= version <= _HIGHEST_VERSION:
            raise Damaged("its header cannot be read")
        if version > VERSION:
            raise ConfigError(
                f"{path}: has spool version {version}, from a newer Locowatch; upgrade this one"
            )
        if version == VERSION:
            return False
        self._connection.executescript(SCHEMA)
        self._save(State(unit, new_id()))
        execute("COMMIT")
        return True

    def close(self) -> None:
        self._connection.close()

    def entry(self, sequence: int) -> Entry:
        return read_entry(self._connection, sequence)

    def period(self, sequence: int) -> Period | None:
        """None if it cannot be read."""
        with suppress(sqlite3.Error):
            return Period(*_read_row(self._connection, sequence)[1:4])
        return None

    def room(self) -> int:
        pages, free = (self._number(f"PRAGMA {name}") for name in ("page_count", "freelist_count"))
        return self._max_bytes - (pages - free) * PAGE_BYTES

    def append(self, entries: Sequence[Entry]) -> Period | None:
        """Returns the period of the gap at the head, if the cap made it drop batches."""
        with self._transaction():
            for entry in entries:
                self._put(self.state.issued + 1, entry)
                self.state = self.state._replace(issued=self.state.issued + 1)
            return self._drop_oldest()

    def free(self, through: int) -> None:
        """Holds for this run even if it cannot be written."""
        self._raise_floor(through + 1)
        self.commit_state()

    def renew_id(self) -> None:
        """Holds for this run even if it cannot be written."""
        self.state = self.state._replace(id=new_id())
        self.commit_state()

    def commit_state(self) -> None:
        with self._transaction():
            pass

    def replace(self, sequence: int, entry: Entry) -> None:
        with self._transaction():
            self._put(sequence, entry)

    def set_aside(self, sequence: int, body: bytes, reason: str) -> None:
        with self._transaction():
            self._connection.execute(
                "INSERT INTO set_aside VALUES (NULL, ?, ?, ?, ?)", (system_clock(), sequence, reason, body)
            )
            while (
                self._number("SELECT count(*) FROM set_aside") > MAX_SET_ASIDE
                or self._number("SELECT total(length(body)) FROM set_aside") > self._max_bytes / 8
            ):
                self._connection.execute("DELETE FROM set_aside WHERE id = (SELECT min(id) FROM set_aside)")

    def _drop_oldest(self) -> Period | None:
        dropped, stamp = None, None
        # The newest batch stays, whatever its size.
        while self.state.floor < self.state.issued and self.room() < 0:
            entry = self.entry(self.state.floor)
            # One correction cannot serve times that were noted under two stamps.
            stamp = entry.stamp if dropped is None or entry.stamp == stamp else None
            dropped = entry.period.joined(dropped)
            self._raise_floor(self.state.floor + 1)
            self._delete_freed()
        if dropped:
            self.state = self.state._replace(floor=self.state.floor - 1)
            self._put(self.state.floor, gap_entry(dropped, "the spool was full", stamp))
        return dropped

    def _raise_floor(self, floor: int) -> None:
        freed = self._bytes_of(self.state.floor, floor - 1)
        self.state = self.state._replace(floor=floor, bytes=max(0, self.state.bytes - freed))

    def _put(self, sequence: int, entry: Entry) -> None:
        grown = len(entry.body) - self._bytes_of(sequence, sequence)
        fields = (sequence, *entry.period, int(entry.is_gap), *(entry.stamp or (None, None)))
        self._connection.execute(
            "INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*fields, _checksum(fields), zlib.crc32(entry.body), entry.body),
        )
        self.state = self.state._replace(bytes=max(0, self.state.bytes + grown))

    def _bytes_of(self, first: int, last: int) -> int:
        return self._number(
            "SELECT total(length(body)) FROM batches WHERE sequence BETWEEN ? AND ?", first, last
        )

    def _number(self, query: str, *parameters: int) -> int:
        return int(self._connection.execute(query, parameters).fetchone()[0])

    def _delete_freed(self) -> None:
        self._connection.execute("DELETE FROM batches WHERE sequence < ?", (self.state.floor,))

    def _save(self, state: State) -> None:
        self._connection.execute(
            "INSERT OR REPLACE INTO state (rowid, unit, id, floor, issued, bytes, checksum) "
            "VALUES (1, ?, ?, ?, ?, ?, ?)",
            (*state, _checksum(state)),
        )

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        before = self.state
        try:
            self._connection.execute("BEGIN IMMEDIATE")
            self._delete_freed()
            yield
            self._save(self.state)
            self._connection.execute("COMMIT")
        except BaseException:
            self.state = before
            self._connection.rollback()
            raise
