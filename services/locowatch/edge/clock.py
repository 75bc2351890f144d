"""The time that readings are stamped with: the system's, but steady between its steps."""

import time
import uuid
from functools import cache
from pathlib import Path
from typing import NamedTuple

from locowatch.model.times import DAY_MS, MAX_TIME_MS, Clock, system_clock

MAX_SLEW_FORWARD_MS = 2_000
# Running slow for a while is better than giving the same times twice.
MAX_SLEW_BACK_MS = 30_000
_SLEW = 0.05


class Stamp(NamedTuple):
    """Ties a batch to a clock that never steps, so that its times can be worked out again."""

    boot_id: str
    offset_ms: int
    """A sample's time less the monotonic time at which it was taken."""


def monotonic_clock() -> int:
    return time.monotonic_ns() // 1_000_000


@cache
def boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        # Where the system has none, monotonic times are compared only within this process.
        return str(uuid.uuid4())


class SteadyClock:
    def __init__(self, system: Clock = system_clock, monotonic: Clock = monotonic_clock) -> None:
        self._system = system
        self._monotonic = monotonic
        self._followed_ms = monotonic()
        self._offset_ms = -self._followed_ms
        self.follow()

    def now(self) -> int:
        return self._monotonic() + self._offset_ms

    @property
    def stamp(self) -> Stamp:
        return Stamp(boot_id(), self._offset_ms)

    def follow(self) -> int:
        """Moves towards the system clock. Returns the step if it had to take one, and otherwise 0."""
        monotonic_ms, system_ms = self._monotonic(), self._system()
        most_ms = round(_SLEW * (monotonic_ms - self._followed_ms))
        self._followed_ms = monotonic_ms
        if not 0 <= system_ms < MAX_TIME_MS - DAY_MS:
            return 0
        error_ms = system_ms - monotonic_ms - self._offset_ms
        if -MAX_SLEW_BACK_MS <= error_ms <= MAX_SLEW_FORWARD_MS:
            self._offset_ms += max(-most_ms, min(error_ms, most_ms))
            return 0
        self._offset_ms += error_ms
        return error_ms
