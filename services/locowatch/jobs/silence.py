"""Raises and ends the alarm of a silent locomotive."""

from collections.abc import Callable

from locowatch.jobs.base import Job, JobContext
from locowatch.store.lifecycle.silence import SilenceWatch


def _make(context: JobContext) -> Callable[[], None]:
    watch = SilenceWatch(context.ledger, context.clock())

    def step() -> None:
        nonlocal watch
        # With the broker's link down nobody can be heard, so silence counts afresh, as after a restart.
        if not context.listening():
            watch = SilenceWatch(context.ledger, context.clock())
        watch.step(context.site(), context.clock())

    return step


JOB = Job("silent locomotives", _make, idle_s=10)
