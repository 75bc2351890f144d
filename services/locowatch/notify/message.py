"""What a channel is sent. A webhook gets it as JSON; the others get its title and text."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from locowatch.model.alarm import Severity, Verdict

MessageType = Literal["notice", "escalation", "backlog", "test"]


class _Part(BaseModel):
    model_config = ConfigDict(
        frozen=True, use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


class AlarmFacts(_Part):
    """The alarm as it stood when the message was written."""

    id: str
    code: str
    name: str
    component: str
    severity: Severity
    verdict: Verdict
    title: str
    evidence: str
    start: datetime
    end: datetime | None
    """Null while it is active."""


class ToldNotice(_Part):
    id: str
    """Stable, however notices are grouped into messages."""
    kind: str
    """`alarm`, `maintenance`, `fuel_report` or `digest`."""
    severity: Severity
    title: str
    text: str
    url: str
    time: datetime
    """When it happened."""
    unit: str | None
    depot: str | None
    alarm: AlarmFacts | None


class AttachedFile(_Part):
    name: str
    content_base64: str


class Message(_Part):
    """The body of a webhook. Ignore keys that you do not know: one may be added within a version."""

    version: Literal[1] = 1
    id: str
    """The same in every attempt to deliver it."""
    type: MessageType
    created: datetime
    severity: Severity
    """The highest among its notices."""
    title: str
    text: str
    """For people, as plain text."""
    notices: tuple[ToldNotice, ...] = ()
    attachment: AttachedFile | None = None
