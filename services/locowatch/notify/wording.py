"""Puts a group of notices into one message."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence

from sqlalchemy import RowMapping

from locowatch.model.alarm import SEVERITIES
from locowatch.model.times import to_datetime
from locowatch.notify.message import AlarmFacts, Message, MessageType, ToldNotice
from locowatch.notify.routing import depot_of, zone_of
from locowatch.site import Site

MAX_IN_FULL = 5
MAX_LISTED = 30


def compose(
    site: Site,
    channel: str,
    message_type: MessageType,
    holds: Sequence[RowMapping],
    alarms: Mapping[str, RowMapping],
    now_ms: int,
) -> Message:
    facts = [(hold, alarms.get(hold["alarm_id"])) for hold in holds]
    entries = [(_told(site, *each), _when(site, *each)) for each in facts]
    entries.sort(key=lambda entry: (_has_ended(entry[0]), -SEVERITIES.index(entry[0].severity)))
    told = tuple(notice for notice, _ in entries)
    after_minutes = holds[0]["after_minutes"]
    title = told[0].title + (f" (and {len(told) - 1} more)" if len(told) > 1 else "")
    parts = [_in_full(*entry, titled=len(told) > 1) for entry in entries[:MAX_IN_FULL]]
    if listed := entries[MAX_IN_FULL : MAX_IN_FULL + MAX_LISTED]:
        parts.append("\n".join(f"{notice.title}, {when}" for notice, when in listed))
    if (unlisted := len(told) - MAX_IN_FULL - MAX_LISTED) > 0:
        parts.append(f"And {unlisted} more: {site.config.web.url}")
    if message_type == "escalation":
        title = f"Not acknowledged after {after_minutes} min: {title}"
    elif message_type == "backlog":
        title = f"Arrived late: {title if len(told) == 1 else _backlog_title(site, told)}"
        parts.insert(0, _backlog_counts(told))
    key = json.dumps([channel, after_minutes, sorted(notice.id for notice in told)])
    return Message(
        id=hashlib.sha256(key.encode()).hexdigest()[:20],
        type=message_type,
        created=to_datetime(now_ms),
        severity=max((notice.severity for notice in told), key=SEVERITIES.index),
        title=title,
        text="\n\n".join(parts),
        notices=told,
    )


def _told(site: Site, notice: RowMapping, alarm: RowMapping | None) -> ToldNotice:
    facts = None
    if alarm is not None:
        end = None if alarm["end_ms"] is None else to_datetime(alarm["end_ms"])
        facts = AlarmFacts.model_validate({**alarm, "start": to_datetime(alarm["start_ms"]), "end": end})
    worked_out = {
        "url": site.config.web.url + notice["path"],
        "time": to_datetime(notice["time_ms"]),
        "depot": depot_of(site, notice),
        "alarm": facts,
    }
    return ToldNotice.model_validate({**notice, **worked_out})


def _has_ended(notice: ToldNotice) -> bool:
    return notice.alarm is not None and notice.alarm.end is not None


def _when(site: Site, notice: RowMapping, alarm: RowMapping | None) -> str:
    """With what has become of its alarm, as a notice may have waited all night."""
    parts = [f"{to_datetime(notice['time_ms'], zone_of(site, notice)):%Y-%m-%d %H:%M %Z}"]
    if alarm is None:
        return parts[0]
    if alarm["count"] > 1:
        parts.append(f"{alarm['count']} times so far")
    if alarm["state"] == "withdrawn":
        parts.append("since withdrawn: later data does not bear it out")
    elif alarm["end_ms"] is not None:
        parts.append("since ended")
    if alarm["acknowledged_by"]:
        parts.append(f"acknowledged by {alarm['acknowledged_by']}")
    return ", ".join(parts)


def _in_full(notice: ToldNotice, when: str, titled: bool) -> str:
    lines = [notice.title if titled else "", notice.text.strip(), when, notice.url]
    return "\n".join(filter(None, lines))


def _backlog_title(site: Site, told: Sequence[ToldNotice]) -> str:
    unit_ids = {notice.unit or "" for notice in told}
    if len(unit_ids) > 1:
        return f"{len(told)} alarms of {len(unit_ids)} locomotives"
    unit_id = unit_ids.pop()
    unit = site.fleet.units.get(unit_id)
    return f"{len(told)} alarms of {unit.name if unit else unit_id}"


def _backlog_counts(told: Sequence[ToldNotice]) -> str:
    counts = Counter(notice.severity for notice in told)
    by_severity = ", ".join(f"{counts[name]} {name}" for name in reversed(SEVERITIES) if counts[name])
    active = {notice.alarm.id for notice in told if notice.alarm and not _has_ended(notice)}
    return f"Found in data that reached the depot late: {by_severity}. Still active: {len(active)}."
