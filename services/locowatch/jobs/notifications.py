"""Takes notices from the outbox to their channels."""

from collections.abc import Callable

from locowatch.jobs.base import Job, JobContext
from locowatch.notify.notifier import Notifier


def _make(context: JobContext) -> Callable[[], bool]:
    notifier = Notifier(context.ledger, context.site, context.clock)
    context.at_stop(notifier.dispatcher.stop)
    return notifier.step


JOB = Job("notifications", _make, idle_s=0.1)
