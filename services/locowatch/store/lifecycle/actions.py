"""What people do with an alarm. Each action and its line in the audit trail commit together."""

from sqlalchemy import Connection

from locowatch.model.alarm_state import ALLOWED, Action
from locowatch.model.errors import InputError, LocowatchError
from locowatch.model.times import HOUR_MS
from locowatch.site import Site
from locowatch.store.lifecycle.record import Actor, AlarmRecord, add_to_trail, load_records
from locowatch.store.tables.alarms import alarms

MAX_TEXT = 2000
MAX_NAME = 120

_NEEDS_TEXT: dict[Action, str] = {
    "shelve": "give the reason for shelving it",
    "out_of_service": "give the reason for taking it out of service",
    "comment": "the comment is empty",
    "close": "give the cause that was found",
}


class StateError(LocowatchError):
    """The alarm's state does not allow the action, as when somebody else was quicker."""


def act(
    tx: Connection,
    site: Site,
    alarm_id: str,
    action: Action,
    actor: Actor,
    now_ms: int,
    text: str = "",
    hours: float | None = None,
) -> None:
    """`text` is the reason, cause, comment or assignee. `hours` is for shelving."""
    text = _checked(text, MAX_NAME if action == "assign" else MAX_TEXT)
    if not text and action in _NEEDS_TEXT:
        raise InputError(_NEEDS_TEXT[action])
    found = load_records(tx, alarms.c.id == alarm_id)
    if not found or found[0].state not in ALLOWED[action]:
        state = found[0].state.replace("_", " ") if found else "gone"
        raise StateError(f"the alarm is {state} now, so '{action.replace('_', ' ')}' does not apply to it")
    [record] = found
    until_ms = now_ms + _shelf_ms(site, hours) if action == "shelve" else None
    _apply(tx, record, action, actor, now_ms, text, until_ms)
    record.save(tx)
    add_to_trail(tx, alarm_id, now_ms, action, actor, text or None, until_ms)


def _apply(
    tx: Connection,
    record: AlarmRecord,
    action: Action,
    actor: Actor,
    now_ms: int,
    text: str,
    until_ms: int | None,
) -> None:
    if action in ("acknowledge", "shelve", "out_of_service", "close") and record.acknowledged_ms is None:
        record.acknowledged_ms, record.acknowledged_by = now_ms, actor.name
    if action in ("shelve", "out_of_service"):
        record.suppression = "shelved" if action == "shelve" else "out_of_service"
        record.reason, record.shelved_until_ms = text, until_ms
    elif action == "restore":
        record.end_suppression()
        if record.end_ms is None:
            record.call_again(tx)
            # Whoever restores it knows of it.
            record.announced = True
    elif action == "assign":
        record.assignee = text or None
    elif action == "close":
        record.end_suppression()
        record.closed_ms, record.closed_by, record.cause = now_ms, actor.name, text


def _shelf_ms(site: Site, hours: float | None) -> int:
    longest = site.config.alarms.max_shelve_h
    if hours is None or not 0 < hours <= longest:
        raise InputError(
            f"shelve it for more than 0 and at most {longest:g} hours; for longer, take it out of service"
        )
    return round(hours * HOUR_MS)


def _checked(text: str, longest: int) -> str:
    text = text.replace("\r\n", "\n").strip()
    if len(text) > longest:
        raise InputError(f"the text has {len(text)} characters, and may have {longest}")
    if any(char == "\0" or "\ud800" <= char <= "\udfff" for char in text):
        raise InputError("the text holds characters that cannot be stored")
    return text
