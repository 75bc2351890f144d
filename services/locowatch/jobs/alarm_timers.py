"""Ends shelves, reopens uncured alarms, tells of untold ones, and settles those that only agents reported."""

from collections.abc import Callable

from locowatch.jobs.base import Job, JobContext
from locowatch.store.lifecycle.timers import expire_shelves, reopen_uncured, settle_onboard, tell_standing


def _make(context: JobContext) -> Callable[[], None]:
    def step() -> None:
        for timer in (expire_shelves, reopen_uncured, tell_standing, settle_onboard):
            timer(context.ledger, context.site(), context.clock())

    return step


JOB = Job("alarm timers", _make, idle_s=5)
