"""What the routes that read history share: a bounded period, signal names, and reading in pieces."""

from collections.abc import Iterator, Sequence

from locowatch.model.batch import Batch
from locowatch.model.errors import InputError
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.store.history.samples import is_signal
from locowatch.web.backend import Backend
from locowatch.web.dependencies import Period

MAX_SIGNALS = 100
MAX_RAW_DAYS = 31
# A day at a time is cheapest, as history keeps days; with many signals that would take too much memory.
_FEW_SIGNALS = 8


def bounded(backend: Backend, period: Period, max_days: int = MAX_RAW_DAYS) -> tuple[int, int]:
    """The end is now unless given, and the start an hour before it."""
    stop_ms = backend.clock() if period.stop_ms is None else period.stop_ms
    start_ms = max(0, stop_ms - HOUR_MS) if period.start_ms is None else period.start_ms
    if not 0 < stop_ms - start_ms <= max_days * DAY_MS:
        raise InputError(f"start must be before end, by at most {max_days} days")
    return start_ms, stop_ms


def signal_names(given: Sequence[str]) -> list[str]:
    names = list(dict.fromkeys(name.strip() for each in given for name in each.split(",")))
    if len(names) > MAX_SIGNALS:
        raise InputError(f"signals: ask for at most {MAX_SIGNALS} at a time")
    for name in names:
        if not is_signal(name):
            raise InputError(f"signals: {name[:70]!r} is not a signal name; /api/v1/signals lists them")
    return names


def raw_pieces(
    backend: Backend, unit: str, signals: Sequence[str], start_ms: int, stop_ms: int
) -> Iterator[Batch]:
    """At least one, which may be empty."""
    step_ms = DAY_MS if len(signals) <= _FEW_SIGNALS else 6 * HOUR_MS
    for at_ms in range(start_ms // step_ms * step_ms, stop_ms, step_ms):
        yield backend.samples.read(unit, max(at_ms, start_ms), min(at_ms + step_ms, stop_ms), signals)
