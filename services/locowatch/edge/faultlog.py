"""The faults that the locomotive has had, kept on board together with the state of the rules."""

import csv
import io
import logging
import sqlite3
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from locowatch.edge.spool import Stamp
from locowatch.edge.statefile import StateFile
from locowatch.edge.timeline import Timeline
from locowatch.model.alarm import Alarm
from locowatch.model.errors import InputError
from locowatch.model.text import no_formula
from locowatch.model.times import format_iso

log = logging.getLogger(__name__)

FILE_NAME = "faults.db"
MAX_FAULTS = 2_000

_SCHEMA = """
CREATE TABLE faults (number INTEGER PRIMARY KEY, fault TEXT);
CREATE TABLE rules (state TEXT)"""


class Clearing(BaseModel):
    time_ms: int
    stamp: Stamp
    by: str
    engine_hours: float | None


class Fault(BaseModel):
    """Its times are as they were noted, each under its stamp."""

    number: int
    key: tuple[int, str, str]
    """How the rule engine knows the alarm."""
    alarm: Alarm
    stamp: Stamp | None
    end_stamp: Stamp | None = None
    clearing: Clearing | None = None


class Line(NamedTuple):
    """A fault, or the clearing of one, as people read it."""

    number: int
    event: str
    time: str
    ended: str | None
    clock_unsure: bool
    engine_hours: float | None
    code: str
    component: str
    severity: str
    title: str
    evidence: str
    cleared_by: str | None


class FaultLog:
    """Safe to use from any thread."""

    def __init__(self, folder: Path, timeline: Timeline, *, owner: bool = True) -> None:
        self._file = StateFile(folder / FILE_NAME, _SCHEMA, owner=owner)
        self._timeline = timeline
        self._lock = threading.RLock()
        self._faults: dict[int, Fault] = {}
        self._unsaved: set[int] = set()
        with self._file.transaction(write=False) as db:
            rows = db.execute("SELECT number, fault FROM faults ORDER BY number").fetchall()
            self.rule_state: str | None = (db.execute("SELECT state FROM rules").fetchone() or [None])[0]
            """As it was when the file was opened."""
        for number, text in rows:
            try:
                self._faults[number] = Fault.model_validate_json(text)
            except ValidationError:
                log.error("Entry %d of %s cannot be read", number, self._file.path)
        self._last_number: int = rows[-1][0] if rows else 0

    def close(self) -> None:
        self._file.close()

    def faults(self) -> list[Fault]:
        with self._lock:
            return list(self._faults.values())

    def standing(self) -> list[Fault]:
        return [fault for fault in self.faults() if fault.alarm.end_ms is None]

    def placed(self, fault: Fault) -> Alarm:
        """With its times as they are known now."""
        alarm, place = fault.alarm, self._timeline.place
        raised_ms = place(alarm.raised_ms, fault.stamp)
        end_ms = None if alarm.end_ms is None else max(place(alarm.end_ms, fault.end_stamp), raised_ms)
        return replace(alarm, start_ms=place(alarm.start_ms, fault.stamp), raised_ms=raised_ms, end_ms=end_ms)

    def add(self, key: tuple[int, str, str], alarm: Alarm, stamp: Stamp | None) -> Fault:
        with self._lock:
            self._last_number += 1
            fault = Fault(number=self._last_number, key=key, alarm=alarm, stamp=stamp)
            self._put(fault)
            if len(self._faults) > MAX_FAULTS:
                ended = (each.number for each in self._faults.values() if each.alarm.end_ms is not None)
                if (oldest := next(ended, None)) is not None:
                    del self._faults[oldest]
                    self._unsaved.add(oldest)
            return fault

    def add_hours(self, fault: Fault, engine_hours: float) -> Fault:
        with self._lock:
            self._put(fault.model_copy(update={"alarm": replace(fault.alarm, engine_hours=engine_hours)}))
            return self._faults[fault.number]

    def end(self, fault: Fault, end_ms: int, stamp: Stamp | None) -> None:
        with self._lock:
            self._put(
                fault.model_copy(update={"alarm": replace(fault.alarm, end_ms=end_ms), "end_stamp": stamp})
            )

    def clear(self, number: int, clearing: Clearing) -> None:
        """Marks the entry, and erases nothing."""
        with self._lock:
            fault = self._faults.get(number)
            if fault is None:
                raise InputError(f"The log has no entry {number}.")
            if fault.alarm.end_ms is None:
                raise InputError("This fault is still active, so it cannot be cleared.")
            if fault.clearing:
                raise InputError("This entry has been cleared already.")
            cleared = fault.model_copy(update={"clearing": clearing})
            try:
                with self._file.transaction() as db:
                    _write(db, number, cleared)
            except sqlite3.Error as error:
                raise InputError(f"The log cannot be written: {error}.") from None
            self._faults[number] = cleared

    def save(self, rule_state: str) -> None:
        with self._lock:
            try:
                with self._file.transaction() as db:
                    for number in self._unsaved:
                        _write(db, number, self._faults.get(number))
                    db.execute("INSERT OR REPLACE INTO rules (rowid, state) VALUES (1, ?)", (rule_state,))
                self._unsaved.clear()
            except sqlite3.Error as error:
                self._file.warn(error)

    def lines(self) -> list[Line]:
        """Oldest first."""
        dated = [pair for fault in self.faults() for pair in self._lines_of(fault)]
        return [line for _, line in sorted(dated, key=lambda pair: pair[0])]

    def as_csv(self) -> bytes:
        text = io.StringIO()
        csv.writer(text).writerows([Line._fields, *(map(_cell, line) for line in self.lines())])
        # Spreadsheets need the mark to read UTF-8.
        return text.getvalue().encode("utf-8-sig")

    def _lines_of(self, fault: Fault) -> Iterator[tuple[int, Line]]:
        alarm, clearing, timeline = self.placed(fault), fault.clearing, self._timeline
        line = Line(
            number=fault.number,
            event="fault",
            time=_to_the_second(alarm.start_ms),
            ended=None if alarm.end_ms is None else _to_the_second(alarm.end_ms),
            clock_unsure=timeline.is_unsure(fault.stamp),
            engine_hours=alarm.engine_hours,
            code=alarm.code,
            component=alarm.component,
            severity=alarm.severity,
            title=alarm.title,
            evidence=alarm.evidence,
            cleared_by=clearing.by if clearing else None,
        )
        yield alarm.start_ms, line
        if clearing:
            time_ms = timeline.place(clearing.time_ms, clearing.stamp)
            line = line._replace(event="cleared", time=_to_the_second(time_ms), ended=None, evidence="")
            unsure = timeline.is_unsure(clearing.stamp)
            yield time_ms, line._replace(clock_unsure=unsure, engine_hours=clearing.engine_hours)

    def _put(self, fault: Fault) -> None:
        self._faults[fault.number] = fault
        self._unsaved.add(fault.number)


def _write(db: sqlite3.Connection, number: int, fault: Fault | None) -> None:
    if fault is None:
        db.execute("DELETE FROM faults WHERE number = ?", (number,))
    else:
        db.execute("INSERT OR REPLACE INTO faults VALUES (?, ?)", (number, fault.model_dump_json()))


def _to_the_second(time_ms: int) -> str:
    return format_iso(time_ms - time_ms % 1000)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return no_formula(value) if isinstance(value, str) else value
