"""Writes the daily digests, and keeps the outbox within its limits."""

from collections.abc import Callable

from locowatch.jobs.base import Job, JobContext
from locowatch.notify.digest import post_digests
from locowatch.notify.pruning import prune


def _make(context: JobContext) -> Callable[[], None]:
    def step() -> None:
        site, now_ms = context.site(), context.clock()
        with context.ledger.write() as tx:
            post_digests(tx, site, now_ms)
            prune(tx, site, now_ms)

    return step


JOB = Job("outbox", _make, idle_s=60)
