"""Raises and ends the alarm of a silent locomotive."""

from collections.abc import Callable

from locowatch.jobs.base import Job, JobContext
from locowatch.store.lifecycle.silence import SilenceWatch


def _make(context: JobContext) -> Callable[[], None]:
    watch = SilenceWatch(context.ledger, context.clock())
    return lambda: watch.step(context.site(), context.clock())


JOB = Job("silent locomotives", _make, idle_s=10)
