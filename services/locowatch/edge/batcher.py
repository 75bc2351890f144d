"""Gathers rows into the batch being filled, and says when that is due."""

from dataclasses import replace

from locowatch.model.batch import SENSOR_SOURCE, Batch, CodeReport, merge

# A code that comes and goes must not turn every row into a message.
EARLY_INTERVAL_MS = 5_000


class Batcher:
    def __init__(self, batch_seconds: float) -> None:
        self._length_ms = round(batch_seconds * 1000)
        self._pieces: list[Batch] = []
        self._active: dict[str, frozenset[str]] = {}
        self._sensors_reported = False
        self._codes_changed = False
        self._closed_early_ms: int | None = None

    def add(self, rows: Batch) -> None:
        if len(rows):
            self._pieces.append(replace(rows, reports=tuple(filter(self._note, rows.reports))))

    def due(self, now_ms: int) -> bool:
        if not self._pieces:
            return False
        if now_ms - self._pieces[0].start_ms >= self._length_ms:
            return True
        last_ms = self._closed_early_ms
        return self._codes_changed and (last_ms is None or not 0 <= now_ms - last_ms < EARLY_INTERVAL_MS)

    def close(self, now_ms: int) -> Batch:
        batch = merge(self._pieces)
        if self._codes_changed:
            self._closed_early_ms = now_ms
        self._pieces = []
        self._codes_changed = self._sensors_reported = False
        return batch

    def _note(self, report: CodeReport) -> bool:
        """Whether to keep it. Validation reports on every piece, and once a batch is enough."""
        codes = frozenset(each.code for each in report.codes)
        changed = codes != self._active.get(report.source, frozenset())
        self._active[report.source] = codes
        self._codes_changed |= changed
        if report.source != SENSOR_SOURCE:
            return True
        repeated, self._sensors_reported = self._sensors_reported, True
        return changed or not repeated
