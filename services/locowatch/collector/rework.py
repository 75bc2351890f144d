"""Works out again the days that late samples have changed, so that the order of arrival leaves no trace."""

from collections.abc import Callable

from sqlalchemy import ColumnElement, Connection, func, select, update

from locowatch.collector.analyses.suite import Suite
from locowatch.model.batch import merge
from locowatch.model.fleet import Unit
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS, HOUR_MS, SECOND_MS, Clock, system_clock
from locowatch.site import Site
from locowatch.store.code_reports import read_reports
from locowatch.store.ledger import Ledger
from locowatch.store.samples import SampleReader
from locowatch.store.schema import days, progress

# Late data comes in runs of batches, so a day is left for this long before it is taken up.
SETTLE_MS = 2 * SECOND_MS
_READ_MS = 6 * HOUR_MS


class Rework:
    def __init__(
        self, ledger: Ledger, samples: SampleReader, site: Callable[[], Site], clock: Clock = system_clock
    ) -> None:
        self._ledger, self._samples, self._site, self._clock = ledger, samples, site, clock

    def step(self, everything: bool = False) -> bool:
        """Whether it reworked a day. `everything` does not wait for late data to settle."""
        site, now_ms = self._site(), self._clock()
        waiting_since = func.min(days.c.stale_ms)
        stale = select(days.c.unit, func.min(days.c.day_ms), waiting_since).where(days.c.stale_ms >= 0)
        with self._ledger.read() as tx:
            candidates = tx.execute(stale.group_by(days.c.unit).order_by(waiting_since)).all()
        for unit_id, day_ms, since_ms in candidates:
            if unit_id in site.fleet.units and (everything or abs(now_ms - since_ms) >= SETTLE_MS):
                self._rework(site, site.fleet.units[unit_id], day_ms)
                return True
        return False

    def _rework(self, site: Site, unit: Unit, day_ms: int) -> None:
        this_day = _day(unit.id, day_ms)
        with self._ledger.read() as tx:
            state, revision = tx.execute(select(days.c.state, days.c.revision).where(this_day)).one()
            stop_ms = _analysed_until(tx, unit.id, day_ms)
        suite, fed_ms = Suite(site, unit, state), day_ms
        while True:
            # The slow part runs outside the transaction, while live samples go on being committed.
            self._feed(suite, unit.id, fed_ms, stop_ms)
            fed_ms = stop_ms
            with self._ledger.write() as tx:
                stop_ms = _analysed_until(tx, unit.id, day_ms)
                if stop_ms > fed_ms:
                    continue
                now_ms = self._clock()
                span = Span(day_ms, stop_ms, now_ms, rework=True, quiet=True)
                _hand_on(tx, unit.id, day_ms, suite.finish(tx, span), now_ms)
                changed_meanwhile = tx.scalar(select(days.c.revision).where(this_day)) != revision
                tx.execute(
                    update(days).where(this_day).values(stale_ms=now_ms if changed_meanwhile else None)
                )
                return

    def _feed(self, suite: Suite, unit: str, start_ms: int, stop_ms: int) -> None:
        for from_ms in range(start_ms, stop_ms, _READ_MS):
            to_ms = min(from_ms + _READ_MS, stop_ms)
            with self._ledger.read() as tx:
                reports = read_reports(tx, unit, from_ms, to_ms)
            suite.feed(merge([self._samples.read(unit, from_ms, to_ms), reports]))


def _day(unit: str, day_ms: int) -> ColumnElement[bool]:
    return (days.c.unit == unit) & (days.c.day_ms == day_ms)


def _analysed_until(tx: Connection, unit: str, day_ms: int) -> int:
    through_ms: int = tx.execute(select(progress.c.through_ms).where(progress.c.unit == unit)).scalar_one()
    return min(day_ms + DAY_MS, through_ms + 1)


def _hand_on(tx: Connection, unit: str, day_ms: int, state: bytes, now_ms: int) -> None:
    """The day's closing state opens the next day, or is the live state if there is none."""
    later = select(days.c.day_ms, days.c.state).where(days.c.unit == unit, days.c.day_ms > day_ms)
    following = tx.execute(later.order_by(days.c.day_ms).limit(1)).first()
    if following is None:
        tx.execute(update(progress).where(progress.c.unit == unit).values(state=state))
    elif following.state != state:
        changes = {"state": state, "stale_ms": now_ms - SETTLE_MS, "revision": days.c.revision + 1}
        tx.execute(update(days).where(_day(unit, following.day_ms)).values(changes))
