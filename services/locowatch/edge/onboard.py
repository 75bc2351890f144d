"""The depot's rule engine, run on board on the rows that the depot will get."""

import logging
from dataclasses import replace

from pydantic import BaseModel, ValidationError

from locowatch.diagnostics.diagnoser import Diagnoser, alarm_key
from locowatch.diagnostics.readings import HOLD_MS
from locowatch.diagnostics.rulebook import RuleBook
from locowatch.edge.faultlog import Fault, FaultLog
from locowatch.edge.spool import Stamp
from locowatch.edge.timeline import Timeline
from locowatch.model.alarm import SEVERITIES, Alarm
from locowatch.model.batch import Batch
from locowatch.model.errors import InputError
from locowatch.model.profiles import ClassProfile
from locowatch.model.times import MINUTE_MS

log = logging.getLogger(__name__)

# A fault that comes and goes is urgent once in this time, and otherwise travels with its batch.
URGENT_AGAIN_MS = MINUTE_MS
_OVERLAP_MS = 5_000


class _Place(BaseModel):
    """The engine's own time never steps, so a correction of the clock leaves its timers running."""

    diagnoser: str | None = None
    shift_ms: int = 0
    """The rows' time less the engine's."""
    last_ms: int | None = None
    """In the engine's time."""
    stamp: Stamp | None = None


class Onboard:
    """One thread at a time may call `feed` and `save`."""

    def __init__(self, book: RuleBook, profile: ClassProfile, faults: FaultLog, timeline: Timeline) -> None:
        self._faults = faults
        self._timeline = timeline
        self._urgent_ms: dict[tuple[str, str], int] = {}
        try:
            self._place = _Place.model_validate_json(faults.rule_state or "{}")
            self._diagnoser = Diagnoser(book, profile, (self._place.diagnoser or "").encode())
        except (ValidationError, InputError) as error:
            log.error("The rules start afresh: %s", error)
            self._place, self._diagnoser = _Place(), Diagnoser(book, profile)
        active = set(map(alarm_key, self._diagnoser.active))
        for fault in faults.standing():
            if fault.key not in active:
                faults.end(fault, fault.alarm.raised_ms, fault.stamp)

    def feed(self, rows: Batch, stamp: Stamp | None) -> bool:
        """Whether the depot should hear of a new alarm at once. Rows that it has seen change nothing."""
        shift_ms = self._shift_for(rows, stamp)
        changed = self._diagnoser.feed(rows.shifted(-shift_ms))
        self._place.last_ms = max(rows.end_ms - shift_ms, self._place.last_ms or 0)
        # An alarm comes again when it ends, and when its engine hours are read only after it.
        logged = self._faults.faults() if changed else []
        open_faults = {
            each.key: each for each in logged if each.alarm.end_ms is None or each.alarm.engine_hours is None
        }
        urgent = False
        for alarm in changed:
            fault = open_faults.get(key := alarm_key(alarm))
            if fault is None:
                times = replace(
                    alarm, start_ms=alarm.start_ms + shift_ms, raised_ms=alarm.raised_ms + shift_ms
                )
                fault = self._faults.add(key, replace(times, end_ms=None), stamp)
                urgent |= self._is_urgent(alarm)
            elif fault.alarm.engine_hours is None and alarm.engine_hours is not None:
                fault = self._faults.add_hours(fault, alarm.engine_hours)
            if alarm.end_ms is not None and fault.alarm.end_ms is None:
                self._faults.end(fault, alarm.end_ms + shift_ms, stamp)
        return urgent

    def save(self) -> None:
        """Call when all that was fed is in the spool, so that the state never runs ahead of the depot's."""
        self._place.diagnoser = self._diagnoser.dump().decode()
        self._faults.save(self._place.model_dump_json())

    def alarms(self, ended_since_ms: int | None) -> list[Alarm]:
        """Those whose times are final: standing before ended, and the gravest and newest first."""
        placed = (self._faults.placed(fault) for fault in self._faults.faults() if self._is_final(fault))
        wanted = [
            alarm
            for alarm in placed
            if alarm.end_ms is None or (ended_since_ms is not None and alarm.end_ms >= ended_since_ms)
        ]
        return sorted(wanted, key=by_urgency)

    def _is_final(self, fault: Fault) -> bool:
        return self._timeline.is_fixed(fault.stamp) and self._timeline.is_fixed(fault.end_stamp)

    def _is_urgent(self, alarm: Alarm) -> bool:
        recent = {key: ms for key, ms in self._urgent_ms.items() if alarm.raised_ms - ms < URGENT_AGAIN_MS}
        self._urgent_ms = {(alarm.code, alarm.component): alarm.raised_ms} | recent
        return (alarm.code, alarm.component) not in recent

    def _shift_for(self, rows: Batch, stamp: Stamp | None) -> int:
        place, before = self._place, self._place.stamp
        place.stamp = stamp
        if stamp and before and stamp.stretch == before.stretch:
            place.shift_ms += stamp.offset_ms - before.offset_ms
        elif stamp and place.last_ms is not None:
            rebooted = before is not None and self._boot(before) != self._boot(stamp)
            # How long the power was off is not known yet, so no timer may run across it.
            if rebooted or rows.start_ms - place.shift_ms < place.last_ms - _OVERLAP_MS:
                place.shift_ms = min(0, rows.start_ms - place.last_ms - 2 * HOLD_MS)
        return place.shift_ms

    def _boot(self, stamp: Stamp) -> str | None:
        stretch = self._timeline.get(stamp.stretch)
        return stretch.boot if stretch else None


def by_urgency(alarm: Alarm) -> tuple[bool, int, int]:
    return alarm.end_ms is not None, -SEVERITIES.index(alarm.severity), -alarm.raised_ms
