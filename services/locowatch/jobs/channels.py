"""Shows a dead channel in the health check and the log. The sending job cannot: a problem pauses a job."""

from collections.abc import Callable

from locowatch.jobs.base import Job, JobContext
from locowatch.notify.failure import DeliveryError
from locowatch.store.queries.notifications import channel_problems


def _make(context: JobContext) -> Callable[[], None]:
    def step() -> None:
        with context.ledger.read() as tx:
            problems = channel_problems(tx, context.site().config.notifications, context.clock())
        if problems:
            raise DeliveryError(" ".join(problems))

    return step


JOB = Job("channels", _make, idle_s=2)
