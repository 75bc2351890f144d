"""One unit's batches to its alarms. The same on board, at the depot and on a file, however they are cut."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from locowatch.diagnostics.codes import CodeWatch
from locowatch.diagnostics.hours import HourMeter
from locowatch.diagnostics.readings import Readings
from locowatch.diagnostics.rulebook import RuleBook
from locowatch.diagnostics.watch import RuleWatch
from locowatch.model.alarm import Alarm
from locowatch.model.batch import Batch
from locowatch.model.errors import InputError
from locowatch.model.profiles import ClassProfile

STATE_VERSION = 1
# Bounds the memory of one step, and keeps its arrays in the processor's cache.
_STEP_ROWS = 4096
_ENCODER = json.JSONEncoder(separators=(",", ":"), sort_keys=True, default=asdict, check_circular=False)


class Diagnoser:
    def __init__(self, book: RuleBook, profile: ClassProfile, state: bytes | None = None) -> None:
        """`state` is an earlier `dump()`, which may have been made under another book or profile."""
        plan = book.plan(profile)
        try:
            saved: dict[str, Any] = json.loads(state) if state else {"version": STATE_VERSION}
            if saved["version"] != STATE_VERSION:
                raise InputError(
                    f"the saved rule state has version {saved['version']}, and this release reads "
                    f"version {STATE_VERSION}; upgrade Locowatch"
                )
            self._hours = HourMeter(saved.get("hours"))
            self._readings = Readings(plan.table, saved.get("readings"))
            self._rules = RuleWatch(plan, saved.get("rules"))
            self._codes = CodeWatch(book.codes, saved.get("codes"))
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"the saved rule state is damaged: {error!r}") from None

    @property
    def active(self) -> list[Alarm]:
        return sorted(map(self._hours.complete, (*self._rules.active, *self._codes.active)), key=alarm_key)

    def feed(self, batch: Batch) -> list[Alarm]:
        """Each alarm that was raised or ended in this batch, once, in its newest form.

        Also the earlier ones, active or not, whose engine hours have only now been read.
        """
        last_ms = self._readings.last_ms
        if len(batch) and last_ms is not None and batch.start_ms <= last_ms:
            batch = batch.between(last_ms + 1, batch.end_ms + 1)
        pieces = [batch] if 0 < len(batch) <= _STEP_ROWS else batch.pieces(_STEP_ROWS)
        newest: dict[tuple[int, str, str], Alarm] = {}
        # Unknown values are NaN by design.
        with np.errstate(all="ignore"):
            for piece in pieces:
                changed, completed = self._hours.fill(self._advance(piece), piece.end_ms)
                newest |= {alarm_key(alarm): alarm for alarm in (*changed, *completed)}
        return [newest[key] for key in sorted(newest)]

    def dump(self) -> bytes:
        """Equal states give equal bytes."""
        state = {
            "version": STATE_VERSION,
            "hours": self._hours.dump(),
            "readings": self._readings.dump(),
            "rules": self._rules.dump(),
            "codes": self._codes.dump(),
        }
        return _ENCODER.encode(state).encode()

    def _advance(self, batch: Batch) -> list[Alarm]:
        self._hours.read(batch)
        changed = self._codes.advance(batch.reports, self._hours.before)
        standing = [*self._codes.active, *(alarm for alarm in changed if alarm.end_ms is not None)]
        changed += self._rules.advance(self._readings.advance(batch), standing, self._hours.before)
        return changed


def alarm_key(alarm: Alarm) -> tuple[int, str, str]:
    """Identifies an alarm within its unit, and sorts by time."""
    return alarm.start_ms, alarm.code, alarm.component
