"""Rows to integer amounts: what was burnt, run and hauled between each row and the one before it.

Each amount depends on its own two rows only and is rounded at once, so sums do not depend on the batching.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from locowatch.fuel.meter.counter import Counter, after
from locowatch.fuel.meter.setup import REFERENCE_C, SWELL_PER_C, MeterSetup
from locowatch.model.batch import Batch, Times, Values
from locowatch.model.times import HOUR_MS, MINUTE_MS

Flags = NDArray[np.bool_]

# What an hour adds up, in thousandths of the unit named, except for times.
SUMMED = (
    *("counter_ml", "counter_ms", "rate_ml", "rate_ms", "level_ms", "data_ms", "burnt_g"),
    *("traction_ml", "idle_ml", "heating_ml", "engine_ms", "idle_ms", "moving_ms"),
    *("distance_m", "gross_tkm", "hauled_g", "generator_wh", "heating_wh"),
    *(f"band{band}_{unit}" for unit in ("ms", "ml", "wh") for band in range(1, 6)),
)
_BAND_EDGES = np.array((0.2, 0.4, 0.6, 0.8))
_BANDS = np.arange(5)[:, None]


class Flow(NamedTuple):
    """What the tank and the stops are told of a few seconds."""

    data_ms: int
    metered_ms: int
    metered_ul: int
    """By counter or rate."""
    counter_readings: int
    idle_ms: int
    distance_mm: int
    stirred: int
    """Above 0 if the unit moved or may have."""
    # The likely burn that nothing metered, in microseconds at full power.
    likely_traction: int
    likely_idle: int
    likely_heating: int
    likely_other: int
    # Unmetered time at any load, at idle, and with train heating that may be on.
    loose_ms: int
    loose_idle_ms: int
    loose_heating_ms: int
    gap_ms: int
    gap_stirred: int
    # A counter that comes back: what it adds, over how long, how long of that without data, and if exactly.
    late_ul: int
    late_ms: int
    late_dark_ms: int
    late_whole: int


class Scene(NamedTuple):
    """The signals at one row. NaN is unknown."""

    speed_kmh: float
    latitude_deg: float
    longitude_deg: float
    fuel_temp_c: float
    ambient_temp_c: float
    train_mass_t: float
    engine_speed_rpm: float


_SLOW = (*Scene._fields[:-1], "level", "counter")
_QUICK = (
    *("engine_speed_rpm", "fuel_rate_lph", "engine_load_pct", "generator_power_kw", "generator_current_a"),
    *("generator_voltage_v", "heating_current_a", "heating_voltage_v"),
)
_HELD = (*_SLOW, *_QUICK, "counting")
_ROW = {name: row for row, name in enumerate(_HELD)}
_RATE = _ROW["fuel_rate_lph"]
# How long a reading stands in for those that follow.
_SLOW_HOLD_MS = 6 * MINUTE_MS
_HOLD_MS = np.array([*[_SLOW_HOLD_MS] * len(_SLOW), *[2 * MINUTE_MS] * len(_QUICK), 4 * MINUTE_MS])[:, None]
_SCENE_ROWS = [_ROW[name] for name in Scene._fields]
_LONGEST_STEP_MS = 16 * MINUTE_MS
MOVING_KMH = 1.0
RUNNING_RPM = 100
NO_HEATING_C = 18
# About 100 m, which is beyond the wander of a standing receiver.
_SAME_PLACE_DEG = 0.001
IDLE_LOAD = 0.025
_USUAL_LOAD = {"shunting": 0.15, "passenger": 0.4, "freight": 0.45, "general": 0.3}


class Amounts(NamedTuple):
    totals: list[int]
    """As in SUMMED."""
    flows: NDArray[np.int64]
    """One row for each field of Flow, and one column for each row of the batch."""
    scenes: Values
    level_l: Values


class _Doing(NamedTuple):
    """At each row, with the last row of the batch before in front."""

    moving: Flags
    running: Flags
    off: Flags
    resting: Flags
    """It stands, with no load that any signal shows."""
    blind: Flags
    generator_kw: Values
    heating_kw: Values
    load: Values


@dataclass(slots=True)
class Integrator:
    time_ms: int | None = None
    step_ms: int = _LONGEST_STEP_MS
    held: list[float] = field(default_factory=lambda: [np.nan] * len(_HELD))
    held_ms: list[int] = field(default_factory=lambda: [0] * len(_HELD))
    counter: Counter = field(default_factory=Counter)
    since_counter: tuple[int, int] = (0, 0)
    """The microlitres by rate, and the time with data, since the counter's last reading."""
    has_ecu: bool = False

    def take(self, setup: MeterSetup, batch: Batch) -> Amounts:
        times = after(batch.start_ms if self.time_ms is None else self.time_ms, batch.time_ms)
        steps = times[1:] - times[:-1]
        gap = steps > _SLOW_HOLD_MS
        if gap.any():
            before = after(self.step_ms, steps[:-1])
            gap &= (steps > _LONGEST_STEP_MS) | ((steps > 2.5 * before) & (before > 0))
        self.time_ms, self.step_ms = batch.end_ms, int(steps[-1])
        unbroken = ~gap
        span = steps * unbroken

        raw = np.full((len(_HELD), len(times)), np.nan)
        wanted, given = _rows_of(batch.names)
        raw[wanted, 1:] = batch.values[given]
        level = raw[_ROW["level"], 1:] = setup.litres(batch)

        readings, counter_ms = batch.column("fuel_total_l"), self.counter.time_ms
        rows = self.counter.usable(readings, raw[_RATE, 1:])
        counted, whole = np.zeros(len(steps), np.int64), np.zeros(len(steps), np.bool_)
        ages = np.zeros(len(steps), np.int64)
        if len(rows):
            at, readings = batch.time_ms[rows], readings[rows]
            ages[rows] = at - after(counter_ms or at[0], at[:-1])
            counted[rows], whole[rows] = self.counter.steps(at, readings, raw[_RATE, 1:][rows])
            raw[_ROW["counter"], rows + 1] = np.where(readings > 0, 1, np.nan)
            raw[_ROW["counting"], 1:] = np.where(counted > 0, 1, np.nan)
        heard = ages > 0
        late = heard & (gap | (ages > np.maximum(_SLOW_HOLD_MS, steps)))
        held = self._hold(times, raw)
        signals = dict(zip(_HELD, held, strict=True))
        doing = self._doing(setup, signals)

        live = signals["counter"] > 0
        by_counter = ((live[:-1] & live[1:]) | (counted > 0)) & ~late & unbroken
        rate = _mean(held[_RATE])
        by_rate = (rate >= 0) & ~by_counter & unbroken
        counter_ul = counted * by_counter
        rate_ul = np.where(by_rate, np.rint(rate * span / 3.6), 0).astype(np.int64)
        metered = by_counter | by_rate
        lates = self._catch_up(rows, late, counted, ages, whole, rate_ul, span)

        burn = counter_ul + rate_ul
        totals, bands, shares = _totals(setup, signals, doing, span, burn, metered)
        unmetered_ms = span * ~metered
        level_ms = unmetered_ms * (signals["level"][1:] > 0)
        methods = [counter_ul, span * by_counter, rate_ul, span * by_rate, level_ms, span]
        summed = np.rint(np.concatenate((np.array(methods + totals, np.float64), *bands))).astype(np.int64)
        flows = np.zeros((len(Flow._fields), len(span)), np.int64)
        stirred = doing.moving[1:] | (doing.moving[:-1] & unbroken)
        flows[:7] = span, span - unmetered_ms, burn, heard, summed[_IDLE_MS], summed[_DISTANCE], stirred
        if unmetered_ms.any() or gap.any():
            flows[7:-4] = _unmetered(setup, signals, doing, unmetered_ms, steps * gap, shares)
        flows[-4:] = lates
        return Amounts(summed.sum(axis=1).tolist(), flows, held[_SCENE_ROWS, 1:], level)

    def _hold(self, times: Times, raw: Values) -> Values:
        """Each signal's last reading at each row, while it is fresh."""
        raw[:, 0] = self.held
        source = np.maximum.accumulate(np.where(np.isnan(raw), 0, np.arange(len(times))), axis=1)
        read_ms = np.where(source > 0, times[source], np.array(self.held_ms)[:, None])
        fresh = times - read_ms <= _HOLD_MS
        held: Values = np.where(fresh, raw[np.arange(len(raw))[:, None], source], np.nan)
        self.held, self.held_ms = held[:, -1].tolist(), (read_ms[:, -1] * fresh[:, -1]).tolist()
        return held

    def _doing(self, setup: MeterSetup, signals: dict[str, Values]) -> _Doing:
        profile = setup.profile
        speed, rpm, rate = signals["speed_kmh"], signals["engine_speed_rpm"], signals["fuel_rate_lph"]
        power = signals["generator_power_kw"]
        power = np.where(
            np.isnan(power), signals["generator_current_a"] * signals["generator_voltage_v"] / 1000, power
        )
        heating = np.fmax(signals["heating_current_a"] * signals["heating_voltage_v"] / 1000, 0)
        load = (np.maximum(power, 0) + heating) / (profile.generator_power_kw or np.nan)
        load = np.where(np.isnan(load), signals["engine_load_pct"] / 100, load)

        no_speed, no_rpm, no_rate = np.isnan(speed), np.isnan(rpm), np.isnan(rate)
        revving = rpm > 1.25 * setup.idle_rpm
        moving = (speed > MOVING_KMH) | (no_speed & revving)
        running = np.where(no_rpm, np.where(no_rate, moving | (signals["counting"] > 0), rate > 0.1), 0) > 0
        running |= rpm > RUNNING_RPM
        # An ECU that has spoken before falls silent when it is switched off.
        heard = np.logical_or.accumulate(~no_rpm | ~no_rate | (signals["counter"] > 0)) | self.has_ecu
        self.has_ecu = bool(heard[-1])
        off = heard & ~running
        blind = no_speed & no_rpm & ~off
        resting = ~moving & ~blind & ~(power > 20) & (heating < 5)
        return _Doing(moving, running, off, resting, blind, np.fmax(power, 0), heating, load)

    def _catch_up(
        self,
        rows: NDArray[np.intp],
        late: Flags,
        counted: NDArray[np.int64],
        ages: NDArray[np.int64],
        whole: Flags,
        rate_ul: NDArray[np.int64],
        span: Times,
    ) -> NDArray[np.int64]:
        """What a counter adds after a silence, beyond what the rate gave meanwhile."""
        found = np.zeros((4, len(late)), np.int64)
        if self.counter.reading_ul is None:
            return found
        if len(rows) and rows[-1] == len(late) - 1 and not late.any():
            self.since_counter = 0, 0
            return found
        sums = np.cumsum((rate_ul, span), axis=1) + np.array(self.since_counter)[:, None]
        for row in np.flatnonzero(late).tolist():
            index = int(np.searchsorted(rows, row))
            by_rate, data_ms = sums[:, row] - (sums[:, rows[index - 1]] if index else 0)
            if whole[row] or counted[row]:
                found[:, row] = max(0, counted[row] - by_rate), ages[row], ages[row] - data_ms, whole[row]
        rest = (sums[:, -1] - (sums[:, rows[-1]] if len(rows) else 0)).tolist()
        self.since_counter = rest[0], rest[1]
        return found


_IDLE_MS, _DISTANCE = SUMMED.index("idle_ms"), SUMMED.index("distance_m")


@lru_cache(maxsize=256)
def _rows_of(names: tuple[str, ...]) -> tuple[NDArray[np.intp], ...]:
    """The rows of the signals that the meter uses: among those held, and in a batch."""
    pairs = [(_ROW[name], row) for row, name in enumerate(names) if name in _ROW]
    return tuple(np.array(pairs, np.intp).reshape(-1, 2).T)


def _mean(column: Values) -> Values:
    """Of each row and the one before it, or of whichever is known."""
    new, old = column[..., 1:], column[..., :-1]
    mean: Values = (np.fmax(new, old) + np.fmin(new, old)) / 2
    return mean


def _share(flags: Flags) -> Values:
    return np.add(flags[..., 1:], flags[..., :-1], dtype=np.float64) / 2


def _totals(
    setup: MeterSetup,
    signals: dict[str, Values],
    doing: _Doing,
    span: Times,
    burn: NDArray[np.int64],
    metered: Flags,
) -> tuple[list[NDArray[Any]], Values, Values]:
    """The amounts of SUMMED from `burnt_g` on, the load bands, and train heating's share of the output."""
    idle, running, moving = _share(np.array((doing.resting & doing.running, doing.running, doing.moving)))
    generator, heating, speed, load = _mean(
        np.array((doing.generator_kw, doing.heating_kw, signals["speed_kmh"], doing.load))
    )
    idle_ms = span * idle
    # Where idling begins or ends between two rows, nearly all of the burn belongs to the working part.
    rate = signals["fuel_rate_lph"]
    idle_lph = np.fmin(np.fmin(rate[1:], rate[:-1]), IDLE_LOAD * setup.full_lph(setup.tank_l or 4000))
    rests = doing.resting[1:] & doing.resting[:-1]
    idle_ul = np.where(rests, burn, np.floor(np.minimum(burn * idle, idle_lph * idle_ms / 3.6)))
    heating_share = np.where(heating >= 5, heating / np.maximum(generator + heating, 1), 0)
    heating_ul = np.floor((burn - idle_ul) * heating_share)
    traction_ul = (burn - idle_ul - heating_ul) * ~doing.blind[1:]

    swell = SWELL_PER_C * (signals["fuel_temp_c"][1:] - REFERENCE_C)
    burnt_mg = burn * setup.tank.density_kg_l / (1 + np.where(np.isnan(swell), 0, swell))
    distance_mm = np.fmax(speed, 0) * span / 3.6 * (moving > 0)
    mass_t = np.fmax(signals["train_mass_t"][1:], 0)
    generator_mwh, heating_mwh = generator * span / 3.6, heating * span / 3.6

    loaded = metered & (load >= 0) & doing.running[1:] & ~rests
    bands = (_BAND_EDGES.searchsorted(load) == _BANDS) & loaded
    totals = [
        *(burnt_mg, traction_ul, idle_ul, heating_ul),
        *(span * running, idle_ms, span * moving),
        *(distance_mm, distance_mm * mass_t / 1000, burnt_mg * (mass_t > 0)),
        *(generator_mwh, heating_mwh),
    ]
    return totals, np.array((span, burn, generator_mwh + heating_mwh))[:, None] * bands, heating_share


def _unmetered(
    setup: MeterSetup,
    signals: dict[str, Values],
    doing: _Doing,
    span: Times,
    gap_ms: Times,
    heating_share: Values,
) -> list[Any]:
    """The fields of Flow from `likely_traction` to `gap_stirred`: what the engine may have burnt unseen."""
    usual, rpm = _USUAL_LOAD[setup.profile.duty], signals["engine_speed_rpm"]
    stopped = _share(rpm <= RUNNING_RPM) == 1
    revving = rpm > 1.25 * setup.idle_rpm
    working = _share(~doing.resting | revving)
    load = _mean(doing.load)
    load = np.where(np.isnan(load), usual, 0.9 * load + IDLE_LOAD)
    work = 1000 * span * working * load * ~stopped
    # An engine that may be running or not is given a part of its idling burn.
    running = _share(doing.running) + 0.4 * _share(~doing.running & ~doing.off)
    idle = 1000 * span * (1 - working) * running * IDLE_LOAD
    blind = doing.blind[1:]
    loose_idle = span * (working == 0) * ~stopped
    may_heat = np.isnan(signals["heating_current_a"][1:]) & ~(signals["ambient_temp_c"][1:] > NO_HEATING_C)

    latitude, longitude = signals["latitude_deg"], signals["longitude_deg"]
    apart = np.hypot(latitude[1:] - latitude[:-1], (longitude[1:] - longitude[:-1]) * 0.6)
    stirred = (gap_ms > 0) & ((_share(doing.moving) > 0) | (apart > _SAME_PLACE_DEG))
    idled = _share(doing.running) == 1
    stayed = (apart <= _SAME_PLACE_DEG) & (gap_ms <= HOUR_MS)
    away = stirred | blind | (idled & ~stayed)
    in_gap = 1000 * gap_ms * np.where(away, usual / 2, IDLE_LOAD * idled)
    loose_idle = loose_idle + gap_ms * ~away * (_share(doing.running) > 0)
    return [
        *(work * (1 - heating_share) * ~blind, idle, work * heating_share, work * blind + in_gap),
        *(
            span * (working > 0) * ~stopped + gap_ms * away,
            loose_idle,
            loose_idle * may_heat,
            gap_ms,
            stirred,
        ),
    ]
