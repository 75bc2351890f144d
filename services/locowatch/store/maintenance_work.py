"""Recording maintenance work, and withdrawing a mistaken entry."""

from dataclasses import dataclass

from sqlalchemy import Connection, insert, select, update

from locowatch.model.base import suggestion
from locowatch.model.errors import InputError, LocowatchError
from locowatch.model.fleet import Unit
from locowatch.model.maintenance_plans import covered_by
from locowatch.model.times import DAY_MS, MINUTE_MS
from locowatch.site import Site
from locowatch.store.tables.maintenance import maintenance_work

MAX_NAME = 120
MAX_NOTE = 2000
MAX_DOWN_H = 8784
MAX_METER_H = 1_000_000
MAX_ID = 2**63 - 1

_CLOCK_SLACK_MS = 5 * MINUTE_MS
_WORK = maintenance_work.c


class WithdrawnError(LocowatchError):
    """Somebody else was quicker."""


@dataclass(frozen=True)
class Work:
    task: str
    done_ms: int | None = None
    """Left out, now."""
    done_by: str = ""
    """Left out, whoever records it."""
    note: str = ""
    hour_meter_h: float | None = None
    down_h: float | None = None


def record_work(tx: Connection, site: Site, unit: Unit, work: Work, recorded_by: str, now_ms: int) -> int:
    """The entry's id. The very same entry again, as from a second click, is recorded once."""
    plan = site.config.maintenance.plan_of(unit.profile)
    if work.task not in plan:
        hint = suggestion(work.task, plan) if plan else "it has no tasks"
        raise InputError(f"the plan of {unit.profile.name} has no task {work.task[:64]!r}; {hint}")
    done_ms = now_ms if work.done_ms is None else work.done_ms
    if not DAY_MS <= done_ms <= now_ms + _CLOCK_SLACK_MS:
        raise InputError("work is recorded once it is done: its time must lie between 1970 and now")
    recorded_by = _text("the name", recorded_by, MAX_NAME)
    entry = {
        "unit": unit.id,
        "task": work.task,
        "done_ms": done_ms,
        "done_by": _text("the name", work.done_by, MAX_NAME) or recorded_by,
        "note": _text("the note", work.note, MAX_NOTE),
        "hour_meter_h": _hours("the hour meter", work.hour_meter_h, MAX_METER_H),
        "down_h": _hours("the time out of use", work.down_h, MAX_DOWN_H),
    }
    if known := tx.scalar(select(_WORK.id).filter_by(**entry, withdrawn_ms=None)):
        return int(known)
    recorded = {"covers": covered_by(plan, work.task), "recorded_ms": now_ms, "recorded_by": recorded_by}
    return int(tx.execute(insert(maintenance_work).values(entry | recorded).returning(_WORK.id)).scalar_one())


def withdraw_work(tx: Connection, work_id: int, reason: str, withdrawn_by: str, now_ms: int) -> None:
    """The entry stays in the log, and no longer counts."""
    if not (reason := _text("the reason", reason, MAX_NOTE)):
        raise InputError("give the reason for withdrawing it")
    change = update(maintenance_work).where(_WORK.id == work_id, _WORK.withdrawn_ms.is_(None))
    name = _text("the name", withdrawn_by, MAX_NAME)
    if not tx.execute(
        change.values(withdrawn_ms=now_ms, withdrawn_by=name, withdrawn_reason=reason)
    ).rowcount:
        raise WithdrawnError(f"entry {work_id} has been withdrawn already")


def _hours(what: str, hours: float | None, most: int) -> float | None:
    if hours is not None and not 0 <= hours <= most:
        raise InputError(f"{what} must lie between 0 and {most:,} hours")
    return hours


def _text(what: str, text: str, longest: int) -> str:
    text = text.replace("\r\n", "\n").strip()
    if len(text) > longest:
        raise InputError(f"{what} has {len(text)} characters, and may have {longest}")
    if any((char < " " and char not in "\n\t") or "\ud800" <= char <= "\udfff" for char in text):
        raise InputError(f"{what} holds characters that cannot be stored")
    return text
