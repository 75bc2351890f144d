"""The bounds of an alarm in a status, which is input from outside."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Annotated

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from locowatch.model.alarm import Alarm
from locowatch.wire.errors import invalid
from locowatch.wire.fields import MAX_TEXT, Text, TimeMs

_Word = Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,64}$")]


class _Bounds(BaseModel):
    code: _Word
    name: _Word
    component: _Word
    title: Text
    evidence: Text
    start_ms: TimeMs
    raised_ms: TimeMs
    end_ms: TimeMs | None
    engine_hours: float | None = Field(ge=0, le=1e9)


def _bounded(alarm: Alarm) -> Alarm:
    try:
        _Bounds.model_validate(asdict(alarm))
    except ValidationError as error:
        raise ValueError(str(invalid("alarm", error))) from None
    if alarm.raised_ms < alarm.start_ms or (alarm.end_ms is not None and alarm.end_ms < alarm.start_ms):
        raise ValueError("an alarm cannot be raised or end before it starts")
    return alarm


WireAlarm = Annotated[Alarm, AfterValidator(_bounded)]


def fit_alarms(alarms: Iterable[Alarm]) -> list[Alarm]:
    """Shortens their texts. One that still breaks a bound is left for the depot to find in the data."""
    fitting = []
    for alarm in alarms:
        with suppress(ValueError):
            fitting.append(
                _bounded(replace(alarm, title=alarm.title[:MAX_TEXT], evidence=alarm.evidence[:MAX_TEXT]))
            )
    return fitting
