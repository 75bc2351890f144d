"""The size of a change that has no settled level at its own place on one side, or on both.

A lone reading may be true, may hold slosh, or may lie on the ramp of the change. Each possibility is followed
by a Kalman filter of its own and weighed by how well it fits the levels at other places.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from locowatch.fuel.meter.change import Change, Scale
from locowatch.fuel.meter.gauge import EARLY, FIRM, MOVING, Mark
from locowatch.fuel.meter.habits import Scatter
from locowatch.fuel.meter.places import NEAREST, Places
from locowatch.model.batch import Values
from locowatch.model.times import HOUR_MS, MINUTE_MS

# Standard errors, as shares of the tank: of a lone reading that has settled, and of one that has not.
_SETTLED = 0.002
_SLOSHED = 0.08
# The share of the content by which fuel of unknown temperature wanders in an hour.
_SWELL = 0.002
# How often it is slosh that gives a firm pair, a brief firm level, and sparse rows in motion that agree.
_PAIR_BY_CHANCE = 0.001
_CREST = 0.05
_IN_STEP = 0.4
_MOST_CASES = 64
# The unknowns are the content before, the content after, and the slope at the place of the change.
_BEFORE, _AFTER, _SLOPE = np.eye(3)

# Its probability, and the mean and standard deviation of a reading's error.
_Case = tuple[float, float, float]


class Size(NamedTuple):
    litres: float
    error_l: float
    real: bool
    after_l: float


class _Filters:
    def __init__(self, scale: Scale, scatter: Scatter) -> None:
        self._scale, self._scatter = scale, scatter
        self._slope_l = scatter.slope * scale.tank_l
        self.weights = np.ones(1)
        self.means = np.array([[scale.tank_l / 2, scale.tank_l / 2, 0]])
        self.covariances = np.diag([3 * scale.tank_l, 3 * scale.tank_l, self._slope_l])[None] ** 2

    def approach(self, side: Values, marks: list[Mark], goal: Mark) -> None:
        """Takes in the levels at other places, from the farthest to the nearest."""
        for mark, nearer in pairwise([*marks, goal]):
            cases = _cases(mark, self._scale, [])
            self.read(side, mark, [(p, mean, math.hypot(sd, self._slope_l)) for p, mean, sd in cases])
            # A guess that is low for one stretch is likely to be low for the next.
            drift = self._scatter.guess**2 * abs(mark.unsure_burn(goal) ** 2 - nearer.unsure_burn(goal) ** 2)
            if mark.fuel_c is None:
                drift += (_SWELL * mark.litres) ** 2 * abs(nearer.end_ms - mark.end_ms) / HOUR_MS
            self.covariances += drift * np.outer(side, side)

    def read(self, of: Values, mark: Mark, cases: list[_Case]) -> None:
        priors, offsets, errors = np.array(cases).T[:, :, None]
        links = self.covariances @ of
        variances = links @ of + errors**2
        surprises = mark.litres - offsets - self.means @ of
        fits = np.log(priors * self.weights) - (np.log(variances) + surprises**2 / variances) / 2
        best = np.argsort(-fits, axis=None, kind="stable")[:_MOST_CASES]
        case, old = np.unravel_index(best, fits.shape)
        gains = links[old] / variances[case, old, None]
        weights = np.exp(np.maximum(fits[case, old] - fits.max(), -50))
        self.weights = weights / weights.sum()
        self.means = self.means[old] + gains * surprises[case, old, None]
        self.covariances = self.covariances[old] - gains[:, :, None] * links[old, None, :]

    def below(self, of: Values, limits: Values) -> Values:
        """The probability of less than each limit."""
        errors = np.sqrt(np.maximum(self.covariances @ of @ of, 1e-6))
        z = (limits[:, None] - self.means @ of) / errors
        # The normal distribution to three places, which spares every collector the loading of scipy.
        chances: Values = (1 + np.tanh(0.7979 * z + 0.03568 * z**3)) @ self.weights / 2
        return chances

    def quantiles(self, of: Values, *shares: float) -> list[float]:
        errors = np.sqrt(np.abs(self.covariances @ of @ of))
        grid = np.sort((self.means @ of + errors * np.arange(-3, 4)[:, None]).ravel())
        return [round(float(each), 1) for each in np.interp(shares, self.below(of, grid), grid)]


def size_of(change: Change, places: Places, scale: Scale) -> Size:
    sign, here = change.sign, change.here
    earlier = places.marks[-NEAREST:] or ([] if change.in_place else [change.before])
    # A mean in motion that first showed the change may straddle it, so it counts only for want of another.
    later = change.later or ([] if here else [change.after])
    steps = [sign * (new.litres - old.litres) for old, new in pairwise(here)]
    filters = _Filters(scale, places.scatter)
    filters.approach(_BEFORE, earlier, here[0] if here else change.after)
    filters.approach(_AFTER, later[::-1], change.after)
    if change.seen_beginning:
        cases = _cases(here[0], scale, steps, sign * bool(earlier))
        filters.read(_BEFORE + _SLOPE, here[0], cases)
    if here:
        cases = _cases(change.after, scale, steps[::-1] or [change.litres], -sign * bool(later))
        filters.read(_AFTER + _SLOPE, change.after, cases)
    size = sign * (_AFTER - _BEFORE)
    low, litres, high = filters.quantiles(size, 0.025, 0.5, 0.975)
    # Without a speed, all of it must stand.
    least_l = change.least_l / (1 if scale.unsure and not change.exact else 2)
    (doubt,) = filters.below(size, np.array([least_l]))
    real = bool(doubt < (0.15 if not scale.unsure and _is_witnessed(change, steps) else 0.01))
    return Size(litres, (high - low) / 4, real, *filters.quantiles(_AFTER, 0.5))


def _is_witnessed(change: Change, steps: list[float]) -> bool:
    """Slosh would have to strike twice to fake a second reading, minutes later, well short of a firm end."""
    if len(steps) < 2 or change.here[1].start_ms - change.here[0].end_ms < 2 * MINUTE_MS:
        return False
    short = sum(steps[1:]) > max(change.least_l / 2, sum(steps) / 5)
    return short and steps[0] > 0 and change.after.grade == FIRM


def _cases(mark: Mark, scale: Scale, steps: list[float], towards: int = 0) -> list[_Case]:
    """`steps` lead from this reading into the change, which would move it `towards` more or less fuel."""
    error = max(mark.error, 0.001)
    if mark.grade == MOVING and scale.sparse:
        # Rows that keep step with a wave all catch it alike, and then their mean is no better than one.
        return [(1 - _IN_STEP, 0, error), (_IN_STEP, 0, error * math.sqrt(mark.points))]
    if mark.grade == FIRM and (mark.brief or mark.points < 3):
        chance = _CREST if mark.brief else _PAIR_BY_CHANCE
        return [(1 - chance, 0, error), (chance, 0, _SLOSHED * scale.tank_l)]
    if mark.grade in (FIRM, MOVING):
        return [(1, 0, error)]
    if scale.unsure:
        sloshed = 0.7
    elif len(steps) >= 3 and min(steps[:3]) > max(0, steps[1] / 3):
        sloshed = 0.002
    else:
        sloshed = 0.5 if mark.grade == EARLY and not scale.sparse else 0.15
    error = math.hypot(mark.error, _SETTLED * scale.tank_l)
    cases = [(1 - sloshed, 0.0, error), (sloshed, 0.0, _SLOSHED * scale.tank_l)]
    if not towards or steps[0] <= 0:
        return cases
    on_ramp = _on_ramp(steps, error)
    # Some of the time between two rows goes on arriving or leaving, so a small part is the likelier.
    eighth = steps[0] / 8
    missed = [(on_ramp * (8 - n) / 16, towards * n * eighth, math.hypot(error, eighth)) for n in (1, 3, 5, 7)]
    return [(p * (1 - on_ramp), mean, sd) for p, mean, sd in cases] + missed


def _on_ramp(steps: list[float], error_l: float) -> float:
    """A pump's flow is even: a step smaller than the next holds the ramp's end, an equal one does not."""
    if len(steps) < 2:
        return 0.4
    margin = 0.03 * steps[0] + 3 * error_l
    return 0.03 if steps[0] < steps[1] - margin else 0.8 if steps[0] < steps[1] + margin else 0.5
