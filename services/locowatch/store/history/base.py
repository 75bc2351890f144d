"""The small interface that both history back ends keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import Batch, Times, Values
from locowatch.model.errors import LocowatchError


class HistoryUnavailableError(LocowatchError):
    """Nothing is wrong with the data: keep it, and try again."""

    def __init__(self, message: str, retry_after_s: float | None = None) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


class UnitSamples(NamedTuple):
    unit: str
    class_id: str
    depot: str
    batch: Batch


class Refusal(NamedTuple):
    """A row that the back end will never take."""

    unit: str
    reason: str
    line: bytes


@dataclass(frozen=True, slots=True)
class Series:
    """One signal in buckets that start at multiples of the step. Empty buckets are left out."""

    time_ms: Times
    min: Values
    mean: Values
    max: Values
    count: NDArray[np.int64]


class History(Protocol):
    """Samples keyed by unit, time and signal. Periods include their start and leave out their stop.

    One thread writes and expires while any number read. Every method may raise `HistoryUnavailableError`.
    """

    linger_ms: int
    """How long samples may wait in the ledger, so that they are written in pieces of a useful size."""

    def write(self, samples: Sequence[UnitSamples]) -> list[Refusal]:
        """Durable on return. Writing a sample again replaces it, so a retry doubles nothing."""

    def read(self, unit: str, start_ms: int, stop_ms: int, signals: Sequence[str] | None = None) -> Batch:
        """Every sample as it was written, without code reports. Callers ask for a day or so at a time."""

    def series(
        self, unit: str, signals: Sequence[str], start_ms: int, stop_ms: int, step_ms: int
    ) -> dict[str, Series]:
        """Downsampled, keeping minima and maxima. A signal with no samples in the period is left out."""

    def first_time(self, unit: str, start_ms: int) -> int | None:
        """The time of the unit's first sample at or after `start_ms`."""

    def maintain(self, now_ms: int, expire_before_ms: int | None) -> None:
        """Called every few minutes: delete the UTC days that have wholly expired, and compact."""

    def close(self) -> None: ...
