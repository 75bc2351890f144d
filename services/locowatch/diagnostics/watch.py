"""Conditions to alarms: delays, clearing, and the suppression of consequences by their causes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from locowatch.diagnostics.codes import HoursAt
from locowatch.diagnostics.graph import Frame, Mask, some
from locowatch.diagnostics.memory import pack_memory, unpack_memory
from locowatch.diagnostics.plan import CompiledRule, Plan, Trigger
from locowatch.diagnostics.readings import Rows
from locowatch.diagnostics.schema import EACH_SENSOR
from locowatch.diagnostics.temporal import spell_starts
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Values


@dataclass(slots=True)
class Track:
    """One component under one rule, kept only while it has an alarm or is on its way to one."""

    alarm: Alarm | None = None
    since_ms: int | None = None
    """Since when the condition that would raise the alarm, or end it, has held."""


class RuleWatch:
    """One unit's rule alarms."""

    def __init__(self, plan: Plan, state: dict[str, Any] | None) -> None:
        self._plan = plan
        self._tracks: dict[str, dict[int, Track]] = {}
        self._memory: dict[str, Values] = {}
        # Alarms whose rule or component has left the book. They end at the next row.
        self._orphans: list[Alarm] = []
        if state:
            self._restore(state)

    @property
    def active(self) -> list[Alarm]:
        tracks = (track for tracks in self._tracks.values() for track in tracks.values())
        return [*self._orphans, *(track.alarm for track in tracks if track.alarm)]

    def dump(self) -> dict[str, Any]:
        timers = {
            each.name: {
                each.components[member]: (track.alarm is not None, track.since_ms)
                for member, track in self._tracks[each.name].items()
            }
            for each in self._plan.rules
            if each.name in self._tracks
        }
        alarms = sorted(self.active, key=lambda alarm: (alarm.code, alarm.component))
        return {"alarms": alarms, "timers": timers, "memory": pack_memory(self._memory)}

    def _restore(self, state: dict[str, Any]) -> None:
        self._memory = unpack_memory(state["memory"], self._plan.memory_keys)
        alarms = {
            (alarm.code, alarm.component): alarm for alarm in (Alarm(**each) for each in state["alarms"])
        }
        for each in self._plan.rules if state["timers"] else ():
            for component, (raised, since_ms) in state["timers"].get(each.name, {}).items():
                if component in each.components:
                    alarm = alarms.pop((each.rule.code, component), None) if raised else None
                    if alarm or not raised:
                        tracks = self._tracks.setdefault(each.name, {})
                        tracks[each.components.index(component)] = Track(alarm, since_ms)
        self._orphans = list(alarms.values())

    def advance(self, rows: Rows, code_alarms: list[Alarm], hours_at: HoursAt) -> list[Alarm]:
        """`code_alarms` are the devices' own alarms that stand during some of these rows."""
        changed = [replace(alarm, end_ms=int(rows.start_ms)) for alarm in self._orphans]
        self._orphans = []
        frame = Frame(rows, self._memory)
        # They come with their arguments first, so none has been computed yet.
        for node in self._plan.remembering:
            frame[node] = node.compute(frame)
        causes = _Causes(rows, code_alarms)
        for each in self._plan.rules:
            if some(frame[each.onset.mask]) or each.name in self._tracks:
                changed += self._judge(each, frame, causes, hours_at)
        return changed

    def _judge(self, each: CompiledRule, frame: Frame, causes: "_Causes", hours_at: HoursAt) -> list[Alarm]:
        count = len(each.components)
        present = frame.spread(each.onset.mask, count)
        standing = present.copy()
        before = self._tracks.pop(each.name, {})
        changed: list[Alarm] = []
        for member in sorted({*before, *np.flatnonzero(present.any(axis=1)).tolist()}):
            track = before.get(member) or Track()
            # The two masks never overlap, so each one's spells can be found without regard to the other.
            raising = present[member] & ~causes.suppress(each, member)
            ending = frame.spread(each.recovery.mask, count)[member] & ~present[member]
            spells = (
                _Spells(frame.rows, raising, each.onset, member, None if track.alarm else track.since_ms),
                _Spells(frame.rows, ending, each.recovery, member, track.since_ms if track.alarm else None),
            )
            column = 0
            while due := spells[track.alarm is not None].next_due(column):
                if track.alarm:
                    standing[member, column : due[0]] = True
                    changed.append(replace(track.alarm, end_ms=due[1]))
                    track.alarm = None
                else:
                    track.alarm = _raise(each, frame, member, *due, hours_at)
                    changed.append(track.alarm)
                column = due[0]
            if track.alarm:
                standing[member, column:] = True
            track.since_ms = spells[track.alarm is not None].open_since_ms()
            if track.alarm or track.since_ms is not None:
                self._tracks.setdefault(each.name, {})[member] = track
        causes.add(each, standing)
        return changed


class _Spells:
    """The stretches in which a mask holds, and the rows at which they have lasted long enough."""

    def __init__(self, rows: Rows, mask: Mask, trigger: Trigger, member: int, carried_ms: int | None) -> None:
        self._starts: Values | None = None
        if some(mask):
            self._starts = spell_starts(rows, mask[None], np.array([carried_ms], dtype=float))[0]
            # Time counts only as far as readings confirm it, so a held value cannot run out a delay.
            confirmed_ms = rows.oldest_ms(trigger.signal_rows[member]) if trigger.delay_ms else rows.time_ms
            self._due: NDArray[np.intp] = np.flatnonzero(confirmed_ms - self._starts >= trigger.delay_ms)

    def next_due(self, column: int) -> tuple[int, int] | None:
        """The first such row from `column` on, with the start of its spell."""
        if self._starts is None or (index := self._due.searchsorted(column)) == len(self._due):
            return None
        return int(self._due[index]), int(self._starts[self._due[index]])

    def open_since_ms(self) -> int | None:
        return None if self._starts is None or np.isnan(self._starts[-1]) else int(self._starts[-1])


class _Causes:
    """Where the faults judged so far are present or have an alarm."""

    def __init__(self, rows: Rows, code_alarms: list[Alarm]) -> None:
        self._time_ms = rows.time_ms
        self._code_alarms = code_alarms
        self._rules: list[tuple[CompiledRule, Mask]] = []

    def add(self, each: CompiledRule, standing: Mask) -> None:
        self._rules.append((each, standing))

    def suppress(self, each: CompiledRule, member: int) -> Mask:
        blocked = np.zeros(len(self._time_ms), dtype=bool)
        for cause, standing in self._rules:
            listed = cause.name in each.rule.suppressed_by
            if cause.rule.each == EACH_SENSOR and (listed or each.rule.each != EACH_SENSOR):
                own = (
                    {each.components[member]} if each.rule.each == EACH_SENSOR else each.named_signals[member]
                )
                blocked |= standing[[name in own for name in cause.components]].any(axis=0)
            elif listed:
                blocked |= standing[member] if cause.members == each.members else standing.any(axis=0)
        for alarm in self._code_alarms:
            if alarm.name in each.rule.suppressed_by:
                end_ms = np.inf if alarm.end_ms is None else alarm.end_ms
                blocked |= (self._time_ms >= alarm.start_ms) & (self._time_ms < end_ms)
        return blocked


def _raise(
    each: CompiledRule, frame: Frame, member: int, column: int, start_ms: int, hours_at: HoursAt
) -> Alarm:
    rule, component = each.rule, each.components[member]
    raised_ms = int(frame.rows.time_ms[column])
    words = dict(each.words[member])
    if rule.each == EACH_SENSOR:
        reading = frame.rows.values[each.table.row_of[component], column]
        words["note"] = frame.rows.note(component, column) or (
            f"{reading:g}" if reading == reading else "out of range"
        )
    return Alarm(
        code=rule.code,
        name=each.name,
        component=component,
        severity=rule.severity,
        verdict=rule.verdict,
        title=rule.title,
        evidence=each.evidence.render(frame, len(each.components), member, column, words),
        start_ms=start_ms,
        raised_ms=raised_ms,
        engine_hours=hours_at(raised_ms),
    )
