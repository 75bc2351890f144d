"""Samples arrive in the inbox, move to each unit's day files, and end as one file a unit and day."""

import logging
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from locowatch.model.batch import Batch, merge
from locowatch.model.errors import LocowatchError
from locowatch.model.times import DAY_MS, HOUR_MS, MAX_TIME_MS, MINUTE_MS, system_clock
from locowatch.store.history.base import HistoryUnavailableError, Refusal, Series, UnitSamples
from locowatch.store.history.parquet import files
from locowatch.store.history.parquet.dayfile import read_day
from locowatch.store.history.parquet.days import Days
from locowatch.store.history.parquet.inbox import Inbox, Piece
from locowatch.store.history.samples import downsample, is_unit, join_series, only, screen, without_blanks

log = logging.getLogger(__name__)

T = TypeVar("T")

MAX_INBOX_BYTES = 1 << 30
MAX_PARTS = 8
# Emptying the inbox writes a file for each unit and day. Beyond this many it is done once an hour.
FEW_FILES = 100
# Writes wait while maintenance runs, so a large fleet's compaction is spread over many calls.
COMPACTION_BUDGET_S = 15.0

_LOCK_TIMEOUT_S = 60
_READ_ATTEMPTS = 20
_ALL_DAYS = range(MAX_TIME_MS // DAY_MS + 1)


class ParquetHistory:
    linger_ms = MINUTE_MS

    def __init__(self, folder: Path) -> None:
        self._root = folder / f"v{files.VERSION}"
        with self._disk():
            for name in files.names_in(folder):
                if re.fullmatch(r"v\d+", name) and int(name[1:]) > files.VERSION:
                    raise LocowatchError(f"the history in {folder} has layout {name}; upgrade Locowatch")
        scratch = self._root / "writing.tmp"
        self._inbox = Inbox(self._root / "inbox", scratch)
        self._days = Days(self._root / "units", scratch)
        self._lock = FileLock(self._root / "writing.lock", timeout=_LOCK_TIMEOUT_S)
        self._emptied_ms: int | None = None
        self._surveyed: tuple[int, int] | None = None
        # How many files there are, for each unit and day that has several.
        self._scattered: dict[tuple[str, int], int] = {}

    def write(self, samples: Sequence[UnitSamples]) -> list[Refusal]:
        kept, refusals = screen(samples)
        if pieces := [piece for each in kept for piece in _by_day(each.unit, each.batch)]:
            self._change(lambda: self._add(pieces))
        return refusals

    def read(self, unit: str, start_ms: int, stop_ms: int, signals: Sequence[str] | None = None) -> Batch:
        batches = self._look(lambda: list(self._scan(unit, start_ms, stop_ms, signals)))
        return without_blanks(only(merge(batches), signals))

    def series(
        self, unit: str, signals: Sequence[str], start_ms: int, stop_ms: int, step_ms: int
    ) -> dict[str, Series]:
        return self._look(
            lambda: join_series(
                downsample(day, step_ms) for day in self._scan(unit, start_ms, stop_ms, signals)
            )
        )

    def first_time(self, unit: str, start_ms: int) -> int | None:
        return self._look(
            lambda: next((day.start_ms for day in self._scan(unit, start_ms, MAX_TIME_MS + 1, ())), None)
        )

    def maintain(self, now_ms: int, expire_before_ms: int | None) -> None:
        self._change(lambda: self._maintain(now_ms, (expire_before_ms or 0) // DAY_MS))

    def close(self) -> None:
        """No file stays open between calls."""

    def days_of(self, unit: str) -> dict[int, Path | None]:
        """Each day with samples, and the file that holds them all, if one does. That file only grows."""

        def listing() -> dict[int, Path | None]:
            recent = dict.fromkeys(self._inbox.days_of(unit))
            filed = self._days.paths(unit, _ALL_DAYS)
            return {day: paths[0] if len(paths) == 1 else None for day, paths in filed.items()} | recent

        return self._look(listing)

    def adopt(self, unit: str, day: int, source: Path) -> None:
        """Takes a day file as it is. This history must hold nothing of that unit and day."""
        self._change(lambda: self._days.adopt(unit, day, source))

    def _scan(self, unit: str, start_ms: int, stop_ms: int, signals: Sequence[str] | None) -> Iterator[Batch]:
        """A day at a time. The inbox is read first, because samples move from there to the day files."""
        if not is_unit(unit):
            return
        days = range(start_ms // DAY_MS, (stop_ms - 1) // DAY_MS + 1)
        recent: dict[int, list[Batch]] = {}
        for piece in self._inbox.of_unit(unit, days):
            recent.setdefault(piece.day, []).append(only(piece.batch, signals))
        paths = self._days.paths(unit, days)
        for day in sorted(paths.keys() | recent.keys()):
            filed = [only(read_day(path, signals), signals) for path in paths.get(day, ())]
            if len(batch := merge(filed + recent.get(day, [])).between(start_ms, stop_ms)):
                yield batch

    def _add(self, pieces: list[Piece]) -> None:
        if sum(path.stat().st_size for path in self._inbox.paths()) > MAX_INBOX_BYTES:
            self._empty_inbox(first_day=0)
        self._inbox.thin_out()
        self._inbox.add(pieces)

    def _maintain(self, now_ms: int, first_day: int) -> None:
        # Expiry comes first: on a full disk it is the one step that can succeed.
        if self._surveyed != (survey := (now_ms // DAY_MS, first_day)):
            self._survey(first_day)
            self._surveyed = survey
        waiting = self._inbox.contents()
        if (
            len(waiting) <= FEW_FILES
            or self._emptied_ms is None
            or abs(now_ms - self._emptied_ms) >= HOUR_MS
            or any(day < first_day for _, day in waiting)
        ):
            self._empty_inbox(first_day)
            self._emptied_ms = now_ms
        self._compact(open_day=(now_ms - HOUR_MS) // DAY_MS)

    def _survey(self, first_day: int) -> None:
        self._scattered.clear()
        for unit in self._days.units():
            for day, paths in self._days.paths(unit, _ALL_DAYS).items():
                if day < first_day:
                    files.delete_in_order(paths)
                elif len(paths) > 1:
                    self._scattered[unit, day] = len(paths)

    def _empty_inbox(self, first_day: int) -> None:
        paths = self._inbox.paths()
        for unit, day, batch in self._inbox.pieces(paths):
            if day >= first_day and (count := self._days.add(unit, day, batch)) > 1:
                self._scattered[unit, day] = count
        files.delete_in_order(paths)

    def _compact(self, open_day: int) -> None:
        deadline = time.monotonic() + COMPACTION_BUDGET_S
        for (unit, day), count in sorted(self._scattered.items(), key=lambda item: -item[1]):
            if day >= open_day and count <= MAX_PARTS:
                continue
            paths = self._days.of_day(unit, day)
            inputs = (
                paths if day < open_day else files.worth_merging(paths, max(0, len(paths) - MAX_PARTS // 2))
            )
            if len(inputs) > 1:
                self._days.compact(unit, inputs)
            if len(inputs) < len(paths):
                self._scattered[unit, day] = len(paths) - len(inputs) + 1
            else:
                del self._scattered[unit, day]
            if time.monotonic() >= deadline:
                return

    def _look(self, reading: Callable[[], T]) -> T:
        """Readers take no lock: one that finds a file merged away starts again."""
        with self._disk():
            for _ in range(_READ_ATTEMPTS - 1):
                try:
                    return reading()
                except FileNotFoundError:
                    continue
            return reading()

    def _change(self, writing: Callable[[], None]) -> None:
        """One damaged file must not hold up everything that comes after it."""
        with self._disk():
            files.make_folder(self._root)
            with self._lock:
                while True:
                    try:
                        return writing()
                    except files.DamagedFileError as error:
                        aside = error.path.rename(f"{error.path}.{system_clock()}.damaged")
                        log.warning("%s. It is now %s.", error, aside.name)

    @contextmanager
    def _disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise HistoryUnavailableError(f"cannot use the history in {self._root}: {error}") from error


def _by_day(unit: str, batch: Batch) -> list[Piece]:
    return [Piece(unit, part.start_ms // DAY_MS, part) for part in batch.by_day()]
