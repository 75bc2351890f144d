"""Works out again the periods that late samples changed, so that the order of arrival leaves no trace."""

import logging
from collections.abc import Callable

from sqlalchemy import Connection, Row, func, select, update

from locowatch.collector.analyses.suite import Suite
from locowatch.collector.unit_summary import UnitSummary
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS, Clock, system_clock
from locowatch.site import Site
from locowatch.store.ledger import Ledger
from locowatch.store.partitions import WHOLE_FLEET, Share
from locowatch.store.periods import as_it_was, period_key
from locowatch.store.samples import SampleReader
from locowatch.store.schema import periods, progress

log = logging.getLogger(__name__)

# Late data comes in runs of batches, so a period is left for this long before it is taken up.
SETTLE_MS = 2 * SECOND_MS
RETRY_MS = MINUTE_MS
INCOMPLETE = "days not worked out again, as history no longer holds all their samples"
_READ_MS = 6 * HOUR_MS


class Rework:
    def __init__(
        self, ledger: Ledger, samples: SampleReader, site: Callable[[], Site], clock: Clock = system_clock
    ) -> None:
        self._ledger, self._samples, self._site, self._clock = ledger, samples, site, clock
        self._failed_ms: dict[str, int] = {}

    def step(self, everything: bool = False, share: Share = WHOLE_FLEET) -> bool:
        """Whether it reworked a period. `everything` does not wait for late data to settle."""
        site, now_ms = self._site(), self._clock()
        waiting_since = func.min(periods.c.stale_ms)
        stale = select(periods.c.unit, func.min(periods.c.start_ms), waiting_since).where(
            periods.c.stale_ms >= 0, *share.among(periods.c.unit)
        )
        with self._ledger.read() as tx:
            candidates = tx.execute(stale.group_by(periods.c.unit).order_by(waiting_since)).all()
        for unit_id, start_ms, since_ms in candidates:
            settled = everything or abs(now_ms - since_ms) >= SETTLE_MS
            resting = abs(now_ms - self._failed_ms.get(unit_id, -RETRY_MS)) < RETRY_MS
            if unit_id in site.fleet.units and settled and not resting:
                # Left standing if this raises, so that one unit's damaged file holds up no other.
                self._failed_ms[unit_id] = now_ms
                self._rework(site, site.fleet.units[unit_id], start_ms, share.narrowed([unit_id]))
                del self._failed_ms[unit_id]
                return True
        return False

    def _rework(self, site: Site, unit: Unit, start_ms: int, share: Share) -> None:
        this = period_key(unit.id, start_ms)
        with self._ledger.read() as tx:
            state, revision = tx.execute(select(periods.c.state, periods.c.revision).where(this)).one()
            suite = Suite(*as_it_was(tx, site, unit, start_ms), state)
            stop_ms = _analysed_until(tx, unit.id, start_ms)
        fed_ms, samples = start_ms, 0
        while True:
            # The slow part runs outside the transaction, while live samples go on being committed.
            samples += self._feed(suite, unit.id, fed_ms, stop_ms)
            fed_ms = stop_ms
            with self._ledger.write(share) as tx:
                stop_ms = _analysed_until(tx, unit.id, start_ms)
                if stop_ms <= fed_ms:
                    span = Span(start_ms, stop_ms, self._clock(), rework=True, quiet=True)
                    _conclude(tx, suite, unit.id, span, samples, revision)
                    return

    def _feed(self, suite: Suite, unit: str, start_ms: int, stop_ms: int) -> int:
        samples = 0
        for from_ms in range(start_ms, stop_ms, _READ_MS):
            to_ms = min(from_ms + _READ_MS, stop_ms)
            batch = self._samples.read_annotated(unit, from_ms, to_ms)
            suite.feed(batch)
            samples += batch.sample_count
        return samples


def _conclude(tx: Connection, suite: Suite, unit: str, span: Span, samples: int, revision: int) -> None:
    this = period_key(unit, span.start_ms)
    stored = tx.execute(select(periods.c.samples, periods.c.revision).where(this)).first()
    if stored is None:
        return
    if samples < stored.samples:
        log.warning("%s: late samples are stored, but the day's results stand: %s", unit, INCOMPLETE)
        summary = UnitSummary(tx, unit)
        summary.add_rejected({INCOMPLETE: 1})
        summary.save(tx)
    else:
        _hand_on(tx, unit, span, suite.finish(tx, span))
    stale_ms = None if stored.revision == revision else span.now_ms
    tx.execute(update(periods).where(this).values(stale_ms=stale_ms, samples=max(samples, stored.samples)))


def _following(tx: Connection, unit: str, start_ms: int) -> Row[int, bytes] | None:
    later = select(periods.c.start_ms, periods.c.state).where(
        periods.c.unit == unit, periods.c.start_ms > start_ms
    )
    return tx.execute(later.order_by(periods.c.start_ms).limit(1)).first()


def _analysed_until(tx: Connection, unit: str, start_ms: int) -> int:
    midnight = start_ms - start_ms % DAY_MS + DAY_MS
    if following := _following(tx, unit, start_ms):
        return min(midnight, following[0])
    through_ms: int = tx.execute(select(progress.c.through_ms).where(progress.c.unit == unit)).scalar_one()
    return min(midnight, through_ms + 1)


def _hand_on(tx: Connection, unit: str, span: Span, state: bytes) -> None:
    """The closing state opens the next period, or is the live state if there is none."""
    following = _following(tx, unit, span.start_ms)
    if following is None:
        tx.execute(update(progress).where(progress.c.unit == unit).values(state=state))
    elif following.state != state:
        changes = {"state": state, "stale_ms": span.now_ms - SETTLE_MS, "revision": periods.c.revision + 1}
        tx.execute(update(periods).where(period_key(unit, following.start_ms)).values(changes))
