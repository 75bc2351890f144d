"""The spool as the agent sees it: it takes every batch, whatever the state of the disk."""

import contextlib
import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from locowatch.edge.spool.database import PAGE_BYTES, Database, State, is_damage, journal_of, new_id
from locowatch.edge.spool.entry import Entry, Period, gap_entry
from locowatch.edge.spool.guard import Guard, Note, as_period
from locowatch.edge.spool.salvage import REASON, salvage
from locowatch.model.errors import ConfigError
from locowatch.model.times import format_iso
from locowatch.wire.messages import Envelope

log = logging.getLogger(__name__)

FILE_NAME = "spool.db"
DAMAGED_NAME = "spool-damaged.db"
GUARD_NAME = "spool.lock"
# What may wait in memory while the disk takes nothing.
MAX_UNSAVED_BYTES = 4 << 20
_UNSAVED = "the disk was full or could not be written"
_WARN_EVERY_S = 600
_SALVAGED_AT_ONCE = 256


class Backlog(NamedTuple):
    batches: int
    bytes: int


class Outgoing(NamedTuple):
    sequence: int
    payload: bytes


class Spool:
    """Safe to use from any thread."""

    def __init__(self, folder: Path, unit: str, max_bytes: int) -> None:
        self.settled: Callable[[Entry], Entry | None] = lambda entry: entry
        """Gives an entry its final times, or None while it must wait for them."""
        self._path = folder / FILE_NAME
        self._unit = unit
        self._max_bytes = max_bytes
        self._lock = threading.RLock()
        self._database: Database | None = None
        self._state = State(unit, new_id())
        self._held: Period | None = None
        self._unsaved: deque[Entry] = deque()
        self._unsaved_bytes = 0
        self._recovering = False
        self._salvaging: Period | None = None
        self._warned: dict[str, float] = {}
        self._found_id: str | None = None
        self.refused_batches = 0
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._guard = Guard(folder / GUARD_NAME)
        except OSError as error:
            raise ConfigError(f"{folder}: cannot hold the spool: {error.strerror}; check data_dir") from None
        try:
            self._start()
        except BaseException:
            self._release()
            raise

    def _start(self) -> None:
        note = self._guard.read()
        ours = note.unit in (None, self._unit)
        self._held = as_period(note.held) if ours else None
        try:
            self._open()
        except sqlite3.Error as error:
            if is_damage(error) and ours:
                self._recover(error, note)
            elif is_damage(error):
                raise ConfigError(
                    f"{self._path}: is damaged, and belongs to unit {note.unit!r}; use another data_dir"
                ) from None
            elif error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise ConfigError(f"{self._path}: cannot be opened: {error}; check data_dir") from None
        else:
            if self._open().is_new and self._held:
                log.error("%s is gone or empty; what it held is reported as a gap", self._path)
                self._queue(gap_entry(self._held, REASON))
        if ours and (unsaved := as_period(note.unsaved)):
            self._queue(gap_entry(unsaved, _UNSAVED))
        self.append(())

    def close(self) -> None:
        with self._lock:
            self.append(())
            if self._unsaved:
                log.error("%d batches could not be saved, and will be reported as a gap", len(self._unsaved))
            self._release()

    def _release(self) -> None:
        if self._database:
            self._database.close()
        self._guard.close()

    @property
    def id(self) -> str:
        return self._state.id

    @property
    def floor(self) -> int:
        """The oldest sequence held, or the next to be issued."""
        return self._state.floor

    @property
    def may_be_a_copy(self) -> bool:
        """Its id is from an earlier run, and no acknowledgement has yet matched one of its batches."""
        return self.id == self._found_id

    def backlog(self) -> Backlog:
        with self._lock:
            state = self._state
            batches = state.issued + 1 - state.floor + len(self._unsaved)
            return Backlog(batches, state.bytes + self._unsaved_bytes)

    def append(self, entries: Iterable[Entry]) -> None:
        """On disk when it returns. If the disk refuses, they wait in memory for a later call."""
        with self._lock:
            for entry in entries:
                self._queue(entry)
            with self._coping():
                self._save()
            self._bound_unsaved()
            self._write_note()

    def retry_saving(self) -> None:
        if self._unsaved:
            self.append(())

    def has_room(self, size: int) -> bool:
        """Whether so many bytes could be appended without the loss of a batch."""
        with self._lock, self._coping():
            if self._unsaved:
                return False
            return not self.backlog().batches or self._open().room() >= 1.1 * size + 4 * PAGE_BYTES
        return False

    def outgoing(self, sequence: int) -> Outgoing | None:
        """The message of the first batch held from `sequence` on, if it may leave."""
        with self._lock, self._coping():
            state = self._state
            sequence = max(sequence, state.floor)
            if sequence <= state.issued and (entry := self.settled(self._open().entry(sequence))):
                return Outgoing(sequence, Envelope(state.id, sequence, state.floor, entry.body).encode())
        return None

    def oldest(self) -> Entry | None:
        """With its final times."""
        entry = self._entry(self.floor)
        return self.settled(entry) if entry else None

    def newest(self) -> Entry | None:
        """As it was recorded."""
        return self._entry(self._state.issued)

    def _entry(self, sequence: int) -> Entry | None:
        with self._lock, self._coping():
            if self.floor <= sequence <= self._state.issued:
                return self._open().entry(sequence)
        return None

    def acknowledge(self, spool_id: str, through: int, end_ms: int | None) -> None:
        """Frees the batches up to `through`, unless the depot got other ones under these sequences."""
        with self._lock:
            if spool_id != self.id or through < self.floor:
                return
            with self._coping():
                database = self._open()
                entry = database.entry(through) if through <= self._state.issued else None
                sent = (self.settled(entry) or entry) if entry else None
                if entry and sent and (entry.is_gap or sent.period.end_ms == end_ms):
                    if held := self._held:
                        self._held = Period(min(entry.period.end_ms + 1, held.end_ms), held.end_ms)
                    self._found_id = None
                    database.free(through)
                else:
                    log.warning(
                        "This spool is a restored copy; it takes a new id and sends all that it holds"
                    )
                    database.renew_id()
            self.append(())

    def set_aside(self, sequence: int, reason: str) -> bool:
        """Puts a gap in the place of a batch that the depot refuses. False if nothing changed."""
        with self._lock, self._coping():
            if not self.floor <= sequence <= self._state.issued:
                return False
            database = self._open()
            entry = database.entry(sequence)
            if entry.is_gap:
                return False
            # A full disk may have no room for the copy, and the batch must not block those behind it.
            with contextlib.suppress(sqlite3.OperationalError):
                database.set_aside(sequence, entry.body, reason)
            gap = gap_entry(entry.period, f"the depot refused the batch: {reason}", entry.stamp)
            database.replace(sequence, gap)
            log.error("The depot refused the batch from %s: %s", format_iso(entry.period.start_ms), reason)
            self.refused_batches += 1
            return True
        return False

    def _open(self) -> Database:
        if self._database is None:
            self._database = Database(self._path, self._unit, self._max_bytes)
            self._state = self._database.state
            self._found_id = None if self._database.is_new else self._state.id
        return self._database

    @contextlib.contextmanager
    def _coping(self) -> Iterator[None]:
        """Ends the block quietly if the disk fails it. A damaged file is replaced."""
        try:
            try:
                yield
            finally:
                if self._database:
                    self._state = self._database.state
        except sqlite3.Error as error:
            if is_damage(error) and not self._recovering:
                self._recover(error, self._note())
            else:
                self._warn("disk", f"{self._path}: {error}; new batches wait in memory")

    def _queue(self, entry: Entry) -> None:
        self._unsaved.append(entry)
        self._unsaved_bytes += len(entry.body)

    def _save(self) -> None:
        database = self._open()
        count = len(self._unsaved)
        while self._unsaved:
            entries = list(islice(self._unsaved, count))
            try:
                dropped = database.append(entries)
            except sqlite3.OperationalError:
                if count == 1:
                    raise
                # Where there is no room for all, there may be for the oldest.
                count = 1
                continue
            for entry in entries:
                self._held = entry.period.joined(self._held)
                self._unsaved_bytes -= len(self._unsaved.popleft().body)
            if dropped:
                self._warn(
                    "cap", f"The spool is full; data from {format_iso(dropped.start_ms)} on is dropped"
                )

    def _bound_unsaved(self) -> None:
        dropped = None
        while self._unsaved_bytes > MAX_UNSAVED_BYTES:
            entry = self._unsaved.popleft()
            self._unsaved_bytes -= len(entry.body)
            dropped = entry.period.joined(dropped)
        if dropped:
            gap = gap_entry(dropped, _UNSAVED)
            self._unsaved.appendleft(gap)
            self._unsaved_bytes += len(gap.body)

    def _note(self) -> Note:
        unsaved = self._salvaging
        for entry in self._unsaved:
            unsaved = entry.period.joined(unsaved)
        state = self._state
        return Note(unit=self._unit, floor=state.floor, issued=state.issued, held=self._held, unsaved=unsaved)

    def _write_note(self) -> None:
        if database := self._database:
            state = database.state
            if state.floor > state.issued:
                self._held = None
            # Where an end cannot be read, what was known of it stays, for the salvage to use.
            elif (first := database.period(state.floor)) and (last := database.period(state.issued)):
                # Not the rows of these two: how many lie between them is not known.
                self._held = first.joined(last)._replace(rows=0)
        self._guard.write(self._note())

    def _recover(self, error: sqlite3.Error, note: Note) -> None:
        damaged = self._path.with_name(DAMAGED_NAME)
        if self._database:
            self._database.close()
            self._database = None
        try:
            self._path.replace(damaged)
            journal_of(self._path).unlink(missing_ok=True)
        except OSError as failure:
            self._warn("damage", f"{self._path} is damaged and cannot be moved: {failure.strerror}")
            return
        log.error("%s is damaged (%s); it is set aside as %s and salvaged", self._path, error, damaged.name)
        newer, self._unsaved, self._unsaved_bytes = self._unsaved, deque(), 0
        self._state, self._held = State(self._unit, new_id()), None
        # Noted as unsaved, so that a power cut during the salvage still leaves a gap to report.
        self._recovering, self._salvaging = True, as_period(note.held)
        self._write_note()
        entries = salvage(damaged, note)
        while some := list(islice(entries, _SALVAGED_AT_ONCE)):
            self.append(some)
        self.append(newer)
        self._recovering, self._salvaging = False, None
        self._write_note()

    def _warn(self, kind: str, message: str) -> None:
        now = time.monotonic()
        if now >= self._warned.get(kind, now):
            log.warning("%s", message)
            self._warned[kind] = now + _WARN_EVERY_S
