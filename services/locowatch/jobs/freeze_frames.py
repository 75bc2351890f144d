"""Takes the alarms' freeze frames as their samples arrive."""

from locowatch.jobs.base import Job
from locowatch.store.lifecycle.freeze_frames import take_frames

JOB = Job("freeze frames", lambda context: lambda: take_frames(context.ledger, context.samples), idle_s=2)
