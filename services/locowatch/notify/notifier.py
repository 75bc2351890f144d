"""Runs the stages in order: route, gather backlogs, release, send."""

from collections.abc import Callable

from sqlalchemy import bindparam, exists, select

from locowatch.model.times import SECOND_MS, Clock
from locowatch.notify.backlog import GATHERING, review_backlogs
from locowatch.notify.dispatch import Dispatcher
from locowatch.notify.release import release_due
from locowatch.notify.routing import route_new
from locowatch.site import Site
from locowatch.store.deliveries import channels_with_work
from locowatch.store.ledger import Ledger
from locowatch.store.tables.notifications import notice_holds, notices

# Asked ten times a second, so it touches only indexes and takes no write lock.
_ANY_WORK = select(
    exists().where(notices.c.stage == "posted"),
    exists().where(notice_holds.c.due_ms <= bindparam("now_ms")),
    exists().where(GATHERING),
)


class Notifier:
    def __init__(self, ledger: Ledger, site: Callable[[], Site], clock: Clock) -> None:
        self._ledger = ledger
        self._site = site
        self._clock = clock
        self._reviewed_ms = 0
        self.dispatcher = Dispatcher(ledger, site, clock)

    def step(self) -> bool:
        """Whether there may be more to do at once."""
        now_ms = self._clock()
        with self._ledger.read() as tx:
            posted, due, gathering = tx.execute(_ANY_WORK, {"now_ms": now_ms}).one()
            channels = channels_with_work(tx, now_ms)
        review = gathering and abs(now_ms - self._reviewed_ms) >= SECOND_MS
        worked = bool(posted or due or review)
        if worked:
            site = self._site()
            with self._ledger.write() as tx:
                route_new(tx, site, now_ms)
                if review:
                    review_backlogs(tx, now_ms)
                    self._reviewed_ms = now_ms
                release_due(tx, site, now_ms)
                channels = channels_with_work(tx, now_ms)
        self.dispatcher.serve(channels)
        return worked
