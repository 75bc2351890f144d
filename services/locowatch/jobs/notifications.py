"""Takes notices from the outbox to their channels."""

from locowatch.jobs.base import Job
from locowatch.notify.notifier import Notifier

JOB = Job("notifications", lambda given: Notifier(given.ledger, given.site, given.clock).step, idle_s=0.1)
