"""Every acknowledged sample, whether it has reached history or still waits in the ledger."""

from collections.abc import Sequence

from sqlalchemy import select

from locowatch.model.batch import Batch, merge
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS
from locowatch.store.annotations import read_annotations
from locowatch.store.history.base import History, Series
from locowatch.store.history.samples import downsample, join_series, only
from locowatch.store.ledger import Ledger
from locowatch.store.schema import pending
from locowatch.wire.runs import unpack_run

_STEPS_MS = (
    *(1, 10, 100, 200, 500),
    *(SECOND_MS * count for count in (1, 2, 5, 10, 15, 30)),
    *(MINUTE_MS * count for count in (1, 2, 5, 10, 15, 30)),
    *(HOUR_MS * count for count in (1, 2, 3, 6, 12)),
)
# While history is behind, a chart takes at most this many waiting samples, the newest, from the ledger.
MAX_PENDING_SAMPLES = 4_000_000


def step_for(start_ms: int, stop_ms: int, points: int) -> int:
    """The finest round step that gives about `points` buckets or fewer."""
    needed = -(-(stop_ms - start_ms) // points)
    return next((step for step in _STEPS_MS if step >= needed), -(-needed // DAY_MS) * DAY_MS)


class SampleReader:
    """It reads the ledger before history: a batch leaves the one only once it is in the other."""

    def __init__(self, ledger: Ledger, history: History) -> None:
        self._ledger = ledger
        self._history = history

    def read(self, unit: str, start_ms: int, stop_ms: int, signals: Sequence[str] | None = None) -> Batch:
        """Raw samples, without code reports. Ask for some hours at a time."""
        query = select(pending.c.bodies).where(
            pending.c.unit == unit, pending.c.start_ms < stop_ms, pending.c.end_ms >= start_ms
        )
        with self._ledger.read() as tx:
            runs = tx.scalars(query.order_by(pending.c.id)).all()
        waiting = [_readings(run, start_ms, stop_ms, signals) for run in runs]
        return merge([self._history.read(unit, start_ms, stop_ms, signals), *waiting])

    def read_annotated(self, unit: str, start_ms: int, stop_ms: int) -> Batch:
        """With the code reports and the blank rows, as an analysis was fed them."""
        with self._ledger.read() as tx:
            annotations = read_annotations(tx, unit, start_ms, stop_ms)
        return merge([self.read(unit, start_ms, stop_ms), annotations])

    def series(
        self, unit: str, signals: Sequence[str], start_ms: int, stop_ms: int, step_ms: int
    ) -> dict[str, Series]:
        """Downsampled, keeping minima and maxima. Late samples show once they are in history."""
        query = select(pending.c.samples, pending.c.bodies).where(
            pending.c.unit == unit,
            ~pending.c.late,
            pending.c.start_ms < stop_ms,
            pending.c.end_ms >= start_ms,
        )
        waiting, budget = [], MAX_PENDING_SAMPLES
        with self._ledger.read() as tx, tx.execute(query.order_by(pending.c.id.desc())) as rows:
            for samples, run in rows:
                waiting.append(_readings(run, start_ms, stop_ms, signals))
                if (budget := budget - samples) <= 0:
                    break
        recent = merge(waiting[::-1])
        # Cut at the first waiting sample, so that one which is in both places counts once.
        cut_ms = recent.start_ms if len(recent) else stop_ms
        stored = self._history.series(unit, signals, start_ms, cut_ms, step_ms) if cut_ms > start_ms else {}
        found = join_series([stored, downsample(recent, step_ms)])
        return {name: found[name] for name in signals if name in found}


def _readings(run: bytes, start_ms: int, stop_ms: int, signals: Sequence[str] | None) -> Batch:
    """What is damaged is left out; the drain records it as a gap."""
    batch = merge([piece for piece in unpack_run(run) if isinstance(piece, Batch)]).between(start_ms, stop_ms)
    return only(Batch(batch.time_ms, batch.names, batch.values), signals)
