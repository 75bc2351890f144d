"""Reads what can still be read from a damaged spool file."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from locowatch.edge.spool.database import PAGE_BYTES, SCHEMA, connect, read_entry, read_state
from locowatch.edge.spool.entry import Entry, Period, gap_entry
from locowatch.edge.spool.guard import Note, as_period
from locowatch.model.times import system_clock

REASON = "the spool file was damaged or lost"

_PAGE_COUNT = slice(28, 32)
# No row is smaller, so this bounds the search where a sequence number cannot be trusted.
_MIN_ROW_BYTES = 16


def salvage(path: Path, note: Note) -> Iterator[Entry]:
    """The readable batches in order, with a gap for each run of the others."""
    held = as_period(note.held)
    reached_ms = held.start_ms - 1 if held else None
    lost = False
    for entry in _read_each(path, note):
        if entry is None:
            lost = True
            continue
        if lost:
            yield _gap_between(reached_ms, entry.period.start_ms)
        lost, reached_ms = False, entry.period.end_ms
        yield entry
    if lost:
        yield _gap_between(reached_ms, (held.end_ms if held else system_clock()) + 1)


def _gap_between(after_ms: int | None, before_ms: int) -> Entry:
    end_ms = max(0, before_ms - 1)
    if after_ms is None or after_ms >= end_ms:
        return gap_entry(Period(end_ms, end_ms), f"{REASON}; the start of this gap is not known")
    return gap_entry(Period(after_ms + 1, end_ms), REASON)


def _read_each(path: Path, note: Note) -> Iterator[Entry | None]:
    """None stands for one batch or more that cannot be read."""
    try:
        _mend_first_page(path)
        most = path.stat().st_size // _MIN_ROW_BYTES
        connection = connect(path)
    except (OSError, sqlite3.Error):
        yield None
        return
    with contextlib.closing(connection):
        sequences = _sequences(connection, note)
        for sequence in (sequences or ())[:most]:
            try:
                yield read_entry(connection, sequence)
            except sqlite3.Error:
                yield None
        if sequences is None or len(sequences) > most:
            yield None


def _sequences(connection: sqlite3.Connection, note: Note) -> range | None:
    with contextlib.suppress(sqlite3.Error):
        state = read_state(connection)
        return range(state.floor, state.issued + 1)
    if note.unit:
        # The note is written after the commit, so it may lack the last batches.
        issued = note.issued
        with contextlib.suppress(sqlite3.Error):
            while read_entry(connection, issued + 1):
                issued += 1
        return range(note.floor, issued + 1)
    with contextlib.suppress(sqlite3.Error, TypeError):
        first, last = connection.execute("SELECT min(sequence), max(sequence) FROM batches").fetchone()
        return range(first, last + 1)
    return None


def _mend_first_page(path: Path) -> None:
    """It holds only the header and the schema, which are alike in every spool, and all reading needs it."""
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as blank:
        blank.executescript(SCHEMA + "COMMIT;")
        page = bytearray(blank.serialize()[:PAGE_BYTES])
    # With no count, SQLite goes by the size of the file, and so reads one that was cut short.
    page[_PAGE_COUNT] = bytes(4)
    with path.open("r+b") as file:
        file.write(page)
