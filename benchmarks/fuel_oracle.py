"""What the rows hold: the best linear estimate of each event's size, by an oracle.

It is told when each standstill began, and which rows lie before, within and after each refuel and drain. Its
burn model and the size of each kind of error are fitted to the truth. Only the litres are left to find.
"""

import numpy as np
from numpy.typing import NDArray

from benchmarks.fuel_tanks import Series
from locowatch.fuel.meter.setup import REFERENCE_C, SWELL_PER_C
from locowatch.model.batch import Batch, Times, Values
from locowatch.model.times import HOUR_MS, MINUTE_MS

_WINDOW_MS = 12 * HOUR_MS
_WITNESSES = ("fuel_rate_lph", "speed_kmh", "engine_speed_rpm", "generator_power_kw", "heating_current_a")


def oracle_sizes(series: Series, rows: Batch, timed: bool) -> list[float]:
    """One for each of the series' events, by generalised least squares on the rows around it.

    If `timed`, it also knows each event's start and end to the second, and so can use the rows within it.
    """
    full, times = series.samples, rows.time_ms
    at = full.time_ms.searchsorted(times)
    burnt = np.cumsum(full.column("fuel_rate_lph"))
    burnt = (burnt * series.burnt_l / burnt[-1])[at]
    moved_ms = np.maximum.accumulate(full.time_ms * (full.column("speed_kmh") > 0))[at]
    signs = np.array([1 if event.kind == "refuel" else -1 for event in series.events])
    shapes = np.array([event.moved(times) / event.litres for event in series.events]).T * signs

    burns = np.diff(burnt, prepend=burnt[0])
    guesses = burns if "fuel_total_l" in rows.names else _fitted_burns(rows, burns)
    standing = np.diff(moved_ms, prepend=0) == 0
    spells = np.cumsum(np.diff(standing, prepend=False))
    own, shared = np.zeros((2, len(times)))
    for kind in (standing, ~standing):
        own[kind], shared[kind] = _variances((burns - guesses)[kind], spells[kind])

    level = rows.column("fuel_level_l")
    level = level / (1 + SWELL_PER_C * np.nan_to_num(rows.column("fuel_temp_c") - REFERENCE_C))
    errors = level + burnt - shapes @ [event.litres for event in series.events]
    dead_ms = np.where((level == 0) | (np.diff(times, prepend=0) > HOUR_MS // 4), times, 0)
    alive = (times - np.maximum.accumulate(dead_ms) > 8 * MINUTE_MS) & (level > 0)
    noise, slope, swell = _gauge_variances(errors - np.median(errors[alive]), alive, times, moved_ms)

    sizes = []
    for number, event in enumerate(series.events):
        first, last = times.searchsorted([event.start_ms - _WINDOW_MS, event.end_ms + _WINDOW_MS])
        near = np.arange(first, last)
        walk = np.diag(own[near] + swell * np.diff(times[near], prepend=times[first]))
        walk += shared[near] * np.equal.outer(spells[near], spells[near])
        covariance = walk.cumsum(0).cumsum(1) + np.diag(noise[near])
        covariance += slope * np.equal.outer(moved_ms[near], moved_ms[near])
        seen = alive[near] & (timed | (shapes[near] % 1 == 0).all(axis=1))
        design = np.column_stack((shapes[near], np.ones(len(near))))[seen]
        weighted = np.linalg.solve(covariance[np.ix_(seen, seen)], design).T
        fit = np.linalg.lstsq(weighted @ design, weighted @ (level + guesses.cumsum())[near][seen])[0]
        sizes.append(float(fit[number]))
    return sizes


def _fitted_burns(rows: Batch, burns: Values) -> Values:
    """From the signals at both ends of each step."""
    signals = [rows.column(name) for name in _WITNESSES if name in rows.names]
    signals += [np.sign(rows.column(name)) for name in ("speed_kmh", "fuel_level_l")]
    unbroken = np.diff(rows.time_ms, prepend=0) <= HOUR_MS // 4
    design = np.nan_to_num(np.vstack((signals, np.roll(signals, 1, axis=1))) * unbroken).T
    fitted: Values = design @ np.linalg.lstsq(design, burns)[0]
    return fitted


def _variances(errors: Values, groups: Times) -> tuple[float, float]:
    """Of the part that is each error's own, and of the part that its group shares."""
    counts, total = np.bincount(groups), float(errors @ errors)
    pairs, products = int(counts @ (counts - 1)), float(np.sum(np.bincount(groups, errors) ** 2)) - total
    shared = max(0, products / max(1, pairs))
    return max(total / len(errors) - shared, 1e-6), shared


def _gauge_variances(
    errors: Values, alive: NDArray[np.bool_], times: Times, moved_ms: Times
) -> tuple[Values, float, float]:
    """Of each row's noise and slosh, of a place's slope, and of the swell in a millisecond."""
    stage = np.minimum(np.ceil((times - moved_ms) / 20_000), 5)
    calm = alive & (stage == 5)

    def half_square(lag: int, same_place: bool) -> float:
        values, places = errors[calm], moved_ms[calm]
        steps = (values[lag:] - values[:-lag])[(places[lag:] == places[:-lag]) == same_place]
        return float(np.mean(steps**2) / 2)

    hour = round(HOUR_MS / np.median(np.diff(times)))
    rest = half_square(1, True)
    slope, swell = max(0, half_square(1, False) - rest), 2 * max(0, half_square(hour, True) - rest) / HOUR_MS
    noise = np.full(len(times), rest)
    surprises = errors - np.interp(times, times[calm], errors[calm])
    for each in np.unique(stage[alive & ~calm]):
        noise[stage == each] = max(rest, np.mean(surprises[alive & (stage == each)] ** 2) - 1.5 * slope)
    return noise, slope, swell
