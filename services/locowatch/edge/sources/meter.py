"""What a source writes to: the recorder's inlet, with a count of what passes."""

import time
from collections import Counter
from typing import Protocol

from locowatch.frames.readings import Sink
from locowatch.model.batch import ActiveCode, CodeReport

MAX_REASONS = 1_000


class Destination(Sink, Protocol):
    """The recorder's `Inlet`, or the doctor's stand-in for it."""

    def __enter__(self) -> int: ...

    def __exit__(self, *_: object) -> None: ...

    def true_time(self, time_ms: int, utc_ms: int) -> None: ...


class Meter:
    """A `Sink`. Write to it only inside `with meter as time_ms:`, and never block there."""

    destination: Destination

    def __init__(self) -> None:
        self.readings = 0
        self.received = 0
        """Frames, reads or messages, whether or not they gave anything."""
        self.latest: dict[str, tuple[float, float]] = {}
        """Per signal, `time.monotonic()` and the value."""
        self.active: dict[str, tuple[ActiveCode, ...]] = {}
        self.rejected: Counter[str] = Counter()
        self.delivered_at: float | None = None
        self.clock_error_s: float | None = None
        """How far the system clock is ahead of GPS."""
        self._entered_at = 0.0

    def __enter__(self) -> int:
        self.received += 1
        self._entered_at = time.monotonic()
        return self.destination.__enter__()

    def __exit__(self, *details: object) -> None:
        self.destination.__exit__(*details)

    def reading(self, time_ms: int, name: str, value: float) -> None:
        self.readings += 1
        self.delivered_at = self._entered_at
        self.latest[name] = (self._entered_at, value)
        self.destination.reading(time_ms, name, value)

    def codes(self, report: CodeReport) -> None:
        self.delivered_at = self._entered_at
        self.active[report.source] = report.codes
        self.destination.codes(report)

    def reject(self, reason: str, count: int = 1) -> None:
        if len(self.rejected) >= MAX_REASONS and reason not in self.rejected:
            reason = "other"
        self.rejected[reason] += count
        self.destination.reject(reason, count)

    def true_time(self, time_ms: int, utc_ms: int) -> None:
        """A valid GPS fix says that it is `utc_ms` at `time_ms`."""
        self.clock_error_s = time.time() - utc_ms / 1000
        self.destination.true_time(time_ms, utc_ms)
