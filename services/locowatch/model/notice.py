"""Something that people should be told."""

from dataclasses import dataclass

from locowatch.model.alarm import Severity


@dataclass(frozen=True, slots=True)
class Attachment:
    name: str
    content: bytes


@dataclass(frozen=True, slots=True)
class Notice:
    id: str
    """Stable: posting the same id again tells no one again."""
    kind: str
    """Such as "alarm", "maintenance" or "fuel_report"."""
    severity: Severity
    title: str
    text: str
    path: str
    """Where the console shows it, such as /alarms/ID."""
    time_ms: int
    """When it happened, which for a backlog is long before it is posted."""
    unit: str | None = None
    depot: str | None = None
    """For a notice about a whole depot. With neither this nor `unit`, it is about the fleet."""
    alarm_id: str | None = None
    attachment: Attachment | None = None
