"""Quiet hours, by the wall clock of a depot."""

from datetime import tzinfo

from locowatch.model.alarm import SEVERITIES, Severity
from locowatch.model.notify_config import QuietHours
from locowatch.model.times import to_datetime


def must_wait(hours: QuietHours | None, severity: Severity, now_ms: int, zone: tzinfo) -> bool:
    """Asked anew each minute, so a change of the clocks or of the config needs no arithmetic."""
    if hours is None:
        return False
    if hours.let_through != "nothing" and SEVERITIES.index(severity) >= SEVERITIES.index(hours.let_through):
        return False
    clock = f"{to_datetime(now_ms, zone):%H:%M}"
    if hours.start < hours.end:
        return hours.start <= clock < hours.end
    return clock >= hours.start or clock < hours.end
