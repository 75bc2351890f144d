"""The agent's time: a clock that never steps, tied to UTC by GPS, the depot or the system clock."""

import logging
import threading
import time
import uuid
from collections import deque
from functools import cache
from pathlib import Path
from typing import NamedTuple

from locowatch.edge.spool import Stamp
from locowatch.edge.timeline import Stretch, Timeline
from locowatch.model.times import HOUR_MS, Clock, parse_iso, system_clock

log = logging.getLogger(__name__)

EARLIEST_MS = parse_iso("2024-01-01")
LATEST_MS = parse_iso("2100-01-01")
# Two clocks agree within this, since a GPS sentence comes up to a second late.
TOLERANCE_MS = 2_000
# Running slow for a while is better than giving the same times twice.
MAX_SLEW_BACK_MS = 30_000
# A receiver's first fixes may carry a wrong time.
AGREEING_FIXES = 3
REFERENCE_LASTS_MS = 6 * HOUR_MS
GPS, DEPOT = "GPS", "the depot"
_SLEW = 0.05


def monotonic_clock() -> int:
    """On Linux it also runs while the system is suspended."""
    return time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)) // 1_000_000


@cache
def boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        # Where the system has none, monotonic times are compared only within this process.
        return str(uuid.uuid4())


class Machine(NamedTuple):
    system: Clock = system_clock
    monotonic: Clock = monotonic_clock
    boot: str | None = None


class _Reference(NamedTuple):
    source: str
    offset_ms: int
    """UTC less monotonic time."""
    margin_ms: int
    heard_ms: int | None
    """None if it is remembered from an earlier run."""


class SteadyClock:
    """One thread calls `follow` and `note_rows`; the rest may be called from any."""

    def __init__(self, timeline: Timeline, period_ms: int, machine: Machine) -> None:
        self._timeline = timeline
        self._period_ms = period_ms
        self._system, self.monotonic = machine.system, machine.monotonic
        self._boot = machine.boot or boot_id()
        self._lock = threading.Lock()
        self._fixes: deque[int] = deque(maxlen=AGREEING_FIXES)
        self._reference: _Reference | None = None
        self._followed_ms = self.monotonic()
        self._system_offset_ms = self._system() - self._followed_ms
        self._stepped = False
        last = timeline.newest
        if last is None or last.boot != self._boot:
            unset = not _plausible(now_ms := self._system_offset_ms + self._followed_ms)
            offset_ms, self._drift_ms = divmod(
                (EARLIEST_MS if unset else now_ms) - self._followed_ms, period_ms
            )
            last = timeline.begin(self._boot, period_ms, offset_ms * period_ms, self._drift_ms, unset)
        elif last.confirmed_by:
            self._reference = _Reference(last.confirmed_by, last.offset_ms + last.drift_ms, 0, None)
        self._drift_ms = last.drift_ms
        self.stamp = Stamp(last.id, last.offset_ms)
        """It changes only in `follow`."""
        self.follow()

    def steady(self) -> int:
        return self.monotonic() + self._drift_ms

    def now(self) -> int:
        return self.steady() + self.stamp.offset_ms

    @property
    def confirmed_by(self) -> str | None:
        return self._stretch.confirmed_by

    @property
    def wants_depot_time(self) -> bool:
        known = self._reference
        if known is None or known.heard_ms is None:
            return True
        return self._stepped or self.monotonic() - known.heard_ms > REFERENCE_LASTS_MS

    def heard_gps(self, time_ms: int, utc_ms: int) -> None:
        """`time_ms` is what `now` said as the fix came in."""
        monotonic_ms = time_ms - self.stamp.offset_ms - self._drift_ms
        with self._lock:
            fixes = self._fixes
            if not _plausible(utc_ms):
                return
            fixes.append(utc_ms - monotonic_ms)
            if len(fixes) == AGREEING_FIXES and max(fixes) - min(fixes) < TOLERANCE_MS:
                # A fix can be late, but not early.
                self._reference, self._stepped = _Reference(GPS, max(fixes), 0, monotonic_ms), False

    def heard_depot(self, asked_ms: int, utc_ms: int) -> None:
        """`asked_ms` is the monotonic time of the question."""
        now_ms = self.monotonic()
        margin_ms = (now_ms - asked_ms) // 2
        with self._lock:
            if self.wants_depot_time and _plausible(utc_ms) and 0 <= margin_ms <= MAX_SLEW_BACK_MS:
                self._reference = _Reference(DEPOT, utc_ms + margin_ms - now_ms, margin_ms, now_ms)
                self._stepped = False

    def note_rows(self, first_ms: int, last_ms: int, stamp: Stamp) -> None:
        """In steady time."""
        self._timeline.extend(stamp.stretch, first_ms, last_ms, self._drift_ms)

    def follow(self) -> None:
        """Moves towards the best time known."""
        monotonic_ms, system_ms = self.monotonic(), self._system()
        most_ms = round(_SLEW * (monotonic_ms - self._followed_ms))
        self._followed_ms = monotonic_ms
        reference, stretch = self._reference, self._stretch
        wanted_ms = self._best_offset(monotonic_ms, system_ms, reference)
        error_ms = 0 if wanted_ms is None else wanted_ms - self._drift_ms - self.stamp.offset_ms
        slews = -(MAX_SLEW_BACK_MS if stretch.confirmed_by else TOLERANCE_MS) <= error_ms <= TOLERANCE_MS
        # Whole periods keep the rows on their grid.
        step_ms = 0 if slews else round(error_ms / self._period_ms) * self._period_ms
        self._drift_ms += max(-most_ms, min(error_ms - step_ms, most_ms))
        source = reference.source if reference else None
        if step_ms:
            log.warning(
                "The time is corrected by %+.0f s, from %s", step_ms / 1000, source or "the system clock"
            )
        # An export has fixed it. What follows can still be corrected, in a stretch of its own.
        exported = stretch.fixed and not stretch.confirmed_by
        if step_ms or exported or (source and not stretch.confirmed_by):
            self._move(self.stamp.offset_ms + step_ms, source, known=wanted_ms is not None)

    @property
    def _stretch(self) -> Stretch:
        stretch = self._timeline.get(self.stamp.stretch)
        assert stretch
        return stretch

    def _best_offset(self, monotonic_ms: int, system_ms: int, reference: _Reference | None) -> int | None:
        offset_ms, before_ms = system_ms - monotonic_ms, self._system_offset_ms
        self._system_offset_ms = offset_ms
        self._stepped |= abs(offset_ms - before_ms) > TOLERANCE_MS
        if reference is None:
            return offset_ms if _plausible(system_ms) else None
        # Between references, a system clock that is disciplined keeps better time than our own.
        age_ms = monotonic_ms - (reference.heard_ms or monotonic_ms)
        agrees = abs(offset_ms - reference.offset_ms) <= TOLERANCE_MS + reference.margin_ms + age_ms // 10_000
        return offset_ms if agrees else reference.offset_ms

    def _move(self, offset_ms: int, source: str | None, known: bool) -> None:
        timeline, stretch_id = self._timeline, self.stamp.stretch
        while not timeline.correct(stretch_id, offset_ms, source, self.steady()):
            stretch_id = timeline.begin(self._boot, self._period_ms, offset_ms, self._drift_ms, not known).id
            if not source:
                break
        stretch = timeline.get(stretch_id)
        self.stamp = Stamp(stretch_id, stretch.offset_ms if stretch and source else offset_ms)


def _plausible(time_ms: int) -> bool:
    return EARLIEST_MS <= time_ms < LATEST_MS
