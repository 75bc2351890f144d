"""Boils samples down to a day's load and its time at full throttle. Integer sums ignore the batching."""

import json
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import Batch, Times, Values
from locowatch.model.profiles import ClassProfile
from locowatch.model.times import DAY_MS, SECOND_MS

VERSION = 1
SETTLE_MS = 15 * SECOND_MS
SPEED_BAND_KMH = 10
# At or below this the generator, or the train heating, counts as off.
IDLE_KW = 10

# A reading stands for the time since the row before, unless the log has a gap.
_MAX_STEP_MS = 150 * SECOND_MS
# Signals from different sources need not share a row.
_HOLD_MS = 10 * SECOND_MS
_FULL_THROTTLE_PCT = 98
_FULL_RPM_SHARE = 0.98
_NEVER = -(2**53)
_SIGNALS = (
    *("generator_power_kw", "generator_voltage_v", "generator_current_a", "heating_voltage_v"),
    *("heating_current_a", "throttle_pct", "engine_speed_rpm", "speed_kmh", "dynamic_brake_pct"),
)

Cells = dict[str, list[int]]


class Day(NamedTuple):
    number: int
    """UTC days since 1970."""
    load: Cells
    """By band of electrical output, of which "0" is idling: [ms, kW·ms]."""
    full: Cells
    """By "heated,speed band,power band": [rows, ms, Σ kW, Σ km/h, Σ heating kW, rows with no throttle]."""


def date_of(day: int) -> date:
    return date(1970, 1, 1) + timedelta(days=day)


def full_power_from_kmh(profile: ClassProfile) -> float:
    """Slower than this, current or adhesion may hold the power back, whatever the engine could give."""
    if profile.continuous_effort_kn and profile.continuous_speed_kmh and profile.starting_effort_kn:
        return 1.2 * profile.continuous_speed_kmh * profile.continuous_effort_kn / profile.starting_effort_kn
    return profile.continuous_speed_kmh or 0.25 * (profile.max_speed_kmh or 100)


class DailyTraction:
    def __init__(self, profile: ClassProfile, state: bytes | None) -> None:
        self._profile = profile
        saved = json.loads(state) if state else {}
        if saved.get("version") != VERSION:
            saved = {}
        self.through_ms: int = saved.get("through_ms", _NEVER)
        self._full_since_ms: int | None = saved.get("full_since_ms")
        # Each signal's last reading while it still holds, as [time, value].
        self._held: dict[str, list[float]] = saved.get("held", {})
        self._today = Day(*saved.get("today", (-1, {}, {})))
        self.changed: dict[int, tuple[Day, int]] = {}
        """The days that were fed, each with the time of its last row."""

    def feed(self, batch: Batch) -> None:
        if not any(name in batch.names for name in _SIGNALS):
            return
        times, values = batch.time_ms, np.array([batch.column(name) for name in _SIGNALS])
        present = values == values
        if not (telling := present.any(axis=0)).all():
            times, values, present = times[telling], values[:, telling], present[:, telling]
        if not len(times):
            return
        self._hold(times, values, present)
        first, last = int(times[0]) // DAY_MS, int(times[-1]) // DAY_MS
        if first == last:
            self._add(times, values)
            return
        cuts = np.flatnonzero(np.diff(times // DAY_MS)) + 1
        for part, columns in zip(np.split(times, cuts), np.split(values, cuts, axis=1), strict=True):
            self._add(part, columns)

    def dump(self) -> bytes:
        state = {
            "version": VERSION,
            "through_ms": self.through_ms,
            "full_since_ms": self._full_since_ms,
            "held": self._held,
            "today": self._today,
        }
        return json.dumps(state, separators=(",", ":"), sort_keys=True).encode()

    def _hold(self, times: Times, values: Values, present: NDArray[np.bool_]) -> None:
        """Fills short gaps in place."""
        end_ms, held = int(times[-1]), {}
        counts, newest = present.sum(axis=1).tolist(), values[:, -1].tolist()
        for row, name in enumerate(_SIGNALS):
            if counts[row] == len(times):
                held[name] = [end_ms, newest[row]]
            elif counts[row] or name in self._held:
                before_ms, before = self._held.get(name, (_NEVER, np.nan))
                read_ms = np.append(int(before_ms), times[present[row]])
                readings = np.append(before, values[row, present[row]])
                last = np.cumsum(present[row])
                values[row] = np.where(times - read_ms[last] <= _HOLD_MS, readings[last], np.nan)
                if end_ms - read_ms[-1] <= _HOLD_MS:
                    held[name] = [int(read_ms[-1]), float(readings[-1])]
        self._held = held

    def _add(self, times: Times, values: Values) -> None:
        """Rows of one day."""
        if (number := int(times[0]) // DAY_MS) != self._today.number:
            self._today = Day(number, {}, {})
        stated_kw, volts, amps, heating_v, heating_a, throttle, rpm, speed, brake = values
        power = np.rint(np.where(stated_kw == stated_kw, stated_kw, volts * amps / 1000))
        heating = np.rint(np.fmax(heating_v * heating_a / 1000, 0))
        steps = times - np.concatenate(([self.through_ms], times[:-1]))
        steps[steps > _MAX_STEP_MS] = 0
        band_kw = max((self._profile.engine_power_kw or 2000) / 50, 5)

        output = np.maximum(power, 0) + heating
        running = (output > IDLE_KW) | ((rpm > 0.5 * (self._profile.idle_speed_rpm or 600)) & (output >= 0))
        if (counted := running & (steps > 0)).any():
            load, spent = output[counted], steps[counted]
            bands = np.ceil(np.maximum(load - IDLE_KW, 0) / (2 * band_kw))
            for band, sums in _sum_by(bands, spent, load * spent):
                _add_to(self._today.load, str(band), sums)

        # A diesel-electric's controller sets the engine speed, which therefore shows the notch.
        no_throttle = throttle != throttle
        at_rated_rpm = rpm >= _FULL_RPM_SHARE * (self._profile.rated_speed_rpm or np.inf)
        full = (throttle >= _FULL_THROTTLE_PCT) | (no_throttle & at_rated_rpm)
        full &= (power > IDLE_KW) & ~(brake > 0)
        # Rows far apart cannot show a short burst settle, but an engine that has reached its speed does.
        settled = self._settled(times, steps, full) | (full & at_rated_rpm & (steps > SETTLE_MS))
        settled &= speed >= full_power_from_kmh(self._profile)
        if settled.any():
            kw, kmh, heat = power[settled], speed[settled], heating[settled]
            keys = ((heat > IDLE_KW) * 10**4 + kmh // SPEED_BAND_KMH) * 10**5 + kw // band_kw
            terms = np.ones(len(kw)), steps[settled], kw, np.rint(kmh), heat, no_throttle[settled]
            for key, sums in _sum_by(keys, *terms):
                _add_to(self._today.full, f"{key // 10**9},{key // 10**5 % 10**4},{key % 10**5}", sums)
        self.through_ms = int(times[-1])
        self.changed[number] = self._today, self.through_ms

    def _settled(self, times: Times, steps: Times, full: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The rows at which the engine has had time to take up its load."""
        carried, self._full_since_ms = self._full_since_ms, None
        if not full.any():
            return full
        goes_on = np.concatenate(([carried is not None], full[:-1])) & (steps > 0)
        since = np.maximum.accumulate(np.where(goes_on, _NEVER if carried is None else carried, times))
        if full[-1]:
            self._full_since_ms = max(int(since[-1]), int(times[-1]) - SETTLE_MS)
        return full & (times - since >= SETTLE_MS)


def _sum_by(keys: Values, *terms: NDArray[np.generic]) -> list[tuple[int, list[int]]]:
    order = keys.argsort()
    keys = keys[order]
    starts = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
    sums = np.add.reduceat(np.array(terms, dtype=np.int64)[:, order], starts, axis=1)
    return list(zip(keys[starts].astype(np.int64).tolist(), sums.T.tolist(), strict=True))


def _add_to(cells: Cells, key: str, sums: list[int]) -> None:
    cells[key] = [a + b for a, b in zip(cells[key], sums, strict=True)] if key in cells else sums
