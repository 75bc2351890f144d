"""Where in real time the agent's samples belong.

Samples are timed by a clock that never steps. A *stretch* of that clock has one offset to UTC, which may be
corrected until the stretch is *fixed*. Nothing leaves the locomotive before then, or changes after.
"""

import secrets
import sqlite3
import threading
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from locowatch.edge.spool import Entry, Stamp
from locowatch.edge.statefile import StateFile
from locowatch.model.errors import ConfigError
from locowatch.model.times import MINUTE_MS

FILE_NAME = "clock.db"
MAX_STRETCHES = 10_000
# Between stretches that had to be placed: long enough for the rules to see a break.
_APART_MS = 2 * MINUTE_MS

_SCHEMA = """
CREATE TABLE stretches (
    number INTEGER PRIMARY KEY, id TEXT, boot TEXT, period_ms INTEGER, offset_ms INTEGER, drift_ms INTEGER,
    first_ms INTEGER, last_ms INTEGER, confirmed_by TEXT, was_wrong INTEGER, unsure INTEGER, fixed INTEGER
)"""


@dataclass(frozen=True, slots=True)
class Stretch:
    number: int
    id: str
    boot: str
    period_ms: int
    offset_ms: int
    """UTC less steady time."""
    drift_ms: int
    """Steady time less the system's monotonic time."""
    first_ms: int | None = None
    last_ms: int | None = None
    """Of its rows, in steady time."""
    confirmed_by: str | None = None
    was_wrong: bool = False
    unsure: bool = False
    fixed: bool = False

    @property
    def span(self) -> tuple[int, int] | None:
        if self.first_ms is None or self.last_ms is None:
            return None
        return self.first_ms + self.offset_ms, self.last_ms + self.offset_ms


class Timeline:
    """Safe to use from any thread. An export, which is not the `owner`, may fix stretches at any moment."""

    def __init__(self, folder: Path, *, owner: bool = True) -> None:
        self._file = StateFile(folder / FILE_NAME, _SCHEMA, owner=owner)
        self._owner = owner
        self._lock = threading.RLock()
        with self._file.transaction(write=False) as db:
            rows = db.execute("SELECT * FROM stretches ORDER BY number").fetchall()
        self._stretches = {row[1]: Stretch(*row) for row in rows}
        self._unsaved: set[str] = set()

    def close(self) -> None:
        self._file.close()

    def get(self, stretch_id: str) -> Stretch | None:
        return self._stretches.get(stretch_id)

    @property
    def newest(self) -> Stretch | None:
        with self._lock:
            return next(reversed(self._stretches.values()), None)

    def place(self, time_ms: int, stamp: Stamp | None) -> int:
        """A time that was noted under this stamp, as it is known now."""
        stretch = self.get(stamp.stretch) if stamp else None
        return time_ms + stretch.offset_ms - stamp.offset_ms if stamp and stretch else time_ms

    def is_unsure(self, stamp: Stamp | None) -> bool:
        return stamp is not None and ((stretch := self.get(stamp.stretch)) is None or bool(stretch.unsure))

    def is_fixed(self, stamp: Stamp | None) -> bool:
        return stamp is None or (stretch := self.get(stamp.stretch)) is None or bool(stretch.fixed)

    def settled(self, entry: Entry) -> Entry | None:
        """The entry as it leaves the locomotive, the same each time. None while its times may change."""
        if not self.is_fixed(entry.stamp):
            return None
        return entry.moved(self.place(0, entry.stamp), self.is_unsure(entry.stamp))

    def begin(self, boot: str, period_ms: int, offset_ms: int, drift_ms: int, unsure: bool) -> Stretch:
        with self._lock:
            number = self.newest.number + 1 if self.newest else 1
            stretch = Stretch(
                number, secrets.token_hex(4), boot, period_ms, offset_ms, drift_ms, unsure=unsure
            )
            self._change(lambda: self._put(stretch))
            return stretch

    def extend(self, stretch_id: str, first_ms: int, last_ms: int, drift_ms: int) -> None:
        """Notes the steady times of rows, before they are spooled."""

        def change() -> None:
            old = self._stretches[stretch_id]
            first = first_ms if old.first_ms is None else min(first_ms, old.first_ms)
            self._put(replace(old, first_ms=first, last_ms=last_ms, drift_ms=drift_ms))

        self._change(change)

    def correct(self, stretch_id: str, offset_ms: int, confirmed_by: str | None, steady_ms: int) -> bool:
        """False if it is fixed. Confirming a stretch fixes it, and all before it."""

        def change() -> bool:
            old = self._stretches[stretch_id]
            if old.fixed:
                return False
            wrong = old.was_wrong or old.offset_ms != offset_ms
            new = replace(old, offset_ms=offset_ms, confirmed_by=confirmed_by, was_wrong=wrong, unsure=False)
            self._put(new if new.span else replace(new, first_ms=steady_ms, last_ms=steady_ms))
            if confirmed_by:
                self._fix()
            return True

        return bool(self._change(change))

    def fix_all(self) -> None:
        self._change(self._fix)

    def _fix(self) -> None:
        stretches = list(self._stretches.values())
        after_ms, reached_ms = None, -1
        for index, stretch in enumerate(stretches):
            if not stretch.fixed:
                if stretch.span and not stretch.confirmed_by:
                    stretch = _placed(stretch, after_ms, stretches[index + 1 :])
                if stretch.span and (stretch.unsure or stretch.span[0] <= reached_ms):
                    # The depot keeps one sample for each time, so times that may be taken are left alone.
                    aside_ms = 1 + stretch.number % (stretch.period_ms - 1)
                    on_grid_ms = stretch.offset_ms - stretch.offset_ms % stretch.period_ms
                    stretch = replace(stretch, offset_ms=on_grid_ms + aside_ms)
                self._put(replace(stretch, fixed=True))
            if span := stretch.span:
                after_ms, reached_ms = span[1], max(reached_ms, span[1])

    def _put(self, stretch: Stretch) -> None:
        self._stretches[stretch.id] = stretch
        self._unsaved.add(stretch.id)

    def _change(self, change: Callable[[], bool | None]) -> bool | None:
        """Holds for this run even if it cannot be written."""
        with self._lock:
            done: list[bool | None] = []
            try:
                with self._file.transaction() as db:
                    self._catch_up(db)
                    done.append(change())
                    self._save(db)
                self._unsaved.clear()
            except sqlite3.Error as error:
                if not self._owner:
                    raise ConfigError(f"{self._file.path}: cannot be written: {error}") from None
                self._file.warn(error)
            return done[0] if done else change()

    def _catch_up(self, db: sqlite3.Connection) -> None:
        """With what the other process has written."""
        loose = [each.number for each in self._stretches.values() if not each.fixed]
        since = min(loose, default=self.newest.number if self.newest else 0)
        for row in db.execute("SELECT * FROM stretches WHERE number >= ? ORDER BY number", (since,)):
            stored, known = Stretch(*row), self.get(row[1])
            if stored.id not in self._unsaved or (stored.fixed and known and not known.fixed):
                self._stretches[stored.id] = stored

    def _save(self, db: sqlite3.Connection) -> None:
        for stretch_id in self._unsaved:
            row = astuple(self._stretches[stretch_id])
            db.execute(f"INSERT OR REPLACE INTO stretches VALUES ({', '.join('?' * len(row))})", row)
        while len(self._stretches) > MAX_STRETCHES:
            oldest = self._stretches.pop(next(iter(self._stretches)))
            db.execute("DELETE FROM stretches WHERE number <= ?", (oldest.number,))


def _placed(stretch: Stretch, after_ms: int | None, later: list[Stretch]) -> Stretch:
    """A stretch that nothing confirmed: it stays where its clock put it, if it fits there."""
    assert stretch.span
    start_ms, end_ms = stretch.span
    needed_ms, anchor = _room(stretch), None
    for each in later:
        if each.confirmed_by:
            anchor = each
            break
        needed_ms += _room(each)
    before_ms = anchor.span[0] if anchor and anchor.span else None
    follows = after_ms is None or start_ms > after_ms
    if not stretch.unsure and follows and (before_ms is None or end_ms < before_ms):
        # A clock that was wrong at the next boot was probably wrong at this one, unless it was set.
        return replace(stretch, unsure=bool(anchor and anchor.was_wrong and not stretch.was_wrong))
    wanted_ms = start_ms if after_ms is None else after_ms + _APART_MS
    if before_ms is not None and (after_ms is None or wanted_ms + needed_ms > before_ms):
        wanted_ms = before_ms - needed_ms
    return replace(stretch, offset_ms=stretch.offset_ms + wanted_ms - start_ms, unsure=True)


def _room(stretch: Stretch) -> int:
    return stretch.span[1] - stretch.span[0] + _APART_MS + stretch.period_ms if stretch.span else 0
