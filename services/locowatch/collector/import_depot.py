"""The depot as an import sees it: a guest beside a running server, or else its own collector."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from sqlalchemy import func, select

from locowatch.collector.drain import Drain
from locowatch.collector.pipeline import Pipeline
from locowatch.collector.rework import Rework
from locowatch.model.batch import Batch
from locowatch.model.errors import LocowatchError
from locowatch.model.times import Clock, system_clock
from locowatch.site import Site
from locowatch.store.data_lock import DataInUseError, sole_use
from locowatch.store.history.opening import open_history
from locowatch.store.ledger import open_ledger
from locowatch.store.queries.collectors import find_members
from locowatch.store.samples import SampleReader
from locowatch.store.schema import pending

# Of one unit, in the ledger and not yet in history, before the import waits.
MAX_PENDING_SAMPLES = 2_000_000
MAX_WAIT_S = 120
# SQLite's waiting writers look again every 100 ms at most, so a longer pause lets the server in.
PAUSE_S = 0.11
TURN_S = 0.1


class ImportDepot(ExitStack):
    """It writes history only while no collector runs."""

    def __init__(self, site: Site, progress: Callable[[str], None], clock: Clock = system_clock) -> None:
        super().__init__()
        self._site, self._progress, self._clock = site, progress, clock
        self._ledger = self.enter_context(closing(open_ledger(site.config)))
        self.pipeline = Pipeline(self._ledger, lambda: site, clock)
        self._own: tuple[Drain, Rework] | None = None
        self._rested_s = time.monotonic()
        self._undrained = 0

    def store(self, unit: str, batch: Batch) -> None:
        self.pipeline.add_samples(unit, batch, quiet=True)
        self._undrained += batch.sample_count
        if self._undrained >= MAX_PENDING_SAMPLES / 2 or not self._take_over():
            self.make_room(unit)

    def make_room(self, unit: str) -> None:
        """Call between commits. Lets the server have its turn, and history catch up."""
        deadline = time.monotonic() + MAX_WAIT_S
        while not (own := self._take_over()):
            if time.monotonic() - self._rested_s >= TURN_S:
                time.sleep(PAUSE_S)
                self._rested_s = time.monotonic()
            if self._waiting(unit) < MAX_PENDING_SAMPLES:
                return
            if time.monotonic() > deadline:
                raise LocowatchError(
                    f"the server has not moved {unit}'s samples into history for {MAX_WAIT_S} s; "
                    "see its log, then import again"
                )
            self._progress("waiting for the server to write history")
            time.sleep(PAUSE_S)
        self._undrained = 0
        while own[0].step(everything=True):
            pass

    def finish(self) -> bool:
        """Whether all is worked out. Otherwise the server is at it."""
        if not (own := self._take_over()):
            return False
        drain, rework = own
        while drain.step(everything=True):
            self._progress("writing history")
        periods = 0
        while rework.step(everything=True):
            periods += 1
            self._progress(f"days worked out again: {periods:,}")
        return True

    def _take_over(self) -> tuple[Drain, Rework] | None:
        config = self._site.config
        if config.ledger.postgresql:
            with self._ledger.read() as tx:
                if any(each.alive for each in find_members(tx)):
                    return None
        if self._own is None:
            try:
                self.enter_context(sole_use(config.data_dir))
            except DataInUseError:
                return None
            history = self.enter_context(closing(open_history(config.history, config.data_dir)))
            self._own = (
                Drain(self._ledger, history, lambda: self._site, self._clock),
                Rework(self._ledger, SampleReader(self._ledger, history), lambda: self._site, self._clock),
            )
        return self._own

    def _waiting(self, unit: str) -> int:
        with self._ledger.read() as tx:
            return tx.scalar(select(func.sum(pending.c.samples)).where(pending.c.unit == unit)) or 0
