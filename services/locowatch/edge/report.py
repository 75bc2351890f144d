"""What a status says of the unit."""

import math
from collections.abc import Callable
from importlib.metadata import version

from locowatch.edge.onboard import Onboard
from locowatch.edge.spool import Spool, Stamp
from locowatch.edge.timeline import Timeline
from locowatch.model.batch import Batch
from locowatch.model.source_health import SourceHealth
from locowatch.wire.alarms import fit_alarms
from locowatch.wire.body import MAX_SIGNALS
from locowatch.wire.messages import Status

MAX_ALARMS = 20
# In live running, one batch or two may be on their way.
_BACKLOG_BATCHES = 3


class Reporter:
    """It names no time that may still be corrected."""

    def __init__(
        self, spool: Spool, timeline: Timeline, onboard: Onboard, sources: Callable[[], list[SourceHealth]]
    ) -> None:
        self._spool = spool
        self._timeline = timeline
        self._onboard = onboard
        self.sources = sources
        self._agent = f"locowatch {version('locowatch')}"
        self._newest: tuple[Batch, Stamp | None] = Batch.empty(), None

    @property
    def behind(self) -> bool:
        return self._spool.backlog().batches >= _BACKLOG_BATCHES

    def show(self, rows: Batch, stamp: Stamp | None) -> None:
        """The last of these rows goes into the next status."""
        self._newest = rows, stamp

    def status(
        self, *, readings: bool = False, alarms: bool = False, ended: bool = False, closed: bool = False
    ) -> Status:
        """Each replaces the one before, so all have the spool and the sources."""
        status = Status(link="closed" if closed else "up", agent=self._agent, sources=self.sources())
        facts: dict[str, object] = {}
        oldest_ms = oldest.period.start_ms if (oldest := self._spool.oldest()) else None
        if self.behind or closed:
            backlog = self._spool.backlog()
            facts |= {
                "spool_batches": backlog.batches,
                "spool_bytes": backlog.bytes,
                "spool_oldest_ms": oldest_ms,
            }
        if alarms:
            facts["alarms"] = fit_alarms(self._onboard.alarms(oldest_ms if ended else None)[:MAX_ALARMS])
        rows, stamp = self._newest
        if readings and len(rows) and self._timeline.is_fixed(stamp):
            last = zip(rows.names[:MAX_SIGNALS], rows.values[:, -1].tolist(), strict=False)
            facts["latest_ms"] = self._timeline.place(rows.end_ms, stamp)
            facts["latest"] = {name: value for name, value in last if math.isfinite(value)}
        return status.model_copy(update=facts)
