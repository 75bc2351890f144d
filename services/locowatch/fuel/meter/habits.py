"""What a unit's own settled levels teach: how much it burns unmetered, and how far a level can surprise.

Both forget within days, so that late data has a bounded effect.
"""

import math
from dataclasses import dataclass, field
from itertools import product
from operator import add, mul

import numpy as np

from locowatch.model.times import DAY_MS, HOUR_MS

# The burn is a weighted sum of four terms: what the class would burn idling, what it would burn working, and
# the latter times the engine's speed above idle and times the train's speed.
_CLASS_WEIGHTS = (1.0, 1.0, 0.0, 0.0)
_WEIGHT_DOUBTS = np.array([1.0, 0.7, 0.4, 0.15])
_TERMS = len(_CLASS_WEIGHTS)
# Long enough that the burn stands out from the slopes at both ends.
_SPAN_MS = 2 * HOUR_MS
_DAYS = 3

# A slope's standard error as a share of the tank, and a guessed burn's as a share of itself.
_USUAL_SCATTER = (0.015, 0.4)
_SCATTERS = tuple(product((0.002, 0.005, 0.01, 0.015, 0.025), (0.15, 0.25, 0.4, 0.6)))
_SURPRISES = 20


@dataclass(slots=True)
class BurnModel:
    """A ridge regression of the fall between settled levels, which starts from the figures of the class."""

    weights: tuple[float, ...] = _CLASS_WEIGHTS
    days: dict[int, list[float]] = field(default_factory=dict)
    """The normal equations of each day's spans."""
    span: tuple[int, float, float] | None = None
    """Its start, and its first and last level."""
    spanned: list[float] = field(default_factory=lambda: [0.0] * _TERMS)
    since: list[float] = field(default_factory=lambda: [0.0] * _TERMS)
    """The terms up to the span's last level, and after it."""

    def guess(self, idle_l: float, work_l: float, revs: float, pace: float) -> tuple[float, float]:
        """The litres burnt idling and working."""
        terms = (idle_l, work_l, work_l * revs, work_l * pace)
        if self.span:
            self.since = list(map(add, self.since, terms))
        idle, *work = map(mul, self.weights, terms)
        return max(idle, 0.1 * idle_l), max(sum(work), 0.05 * work_l)

    def see(self, time_ms: int, litres: float, tank_l: float) -> None:
        start_ms, first_l, _ = self.span or (time_ms, litres, litres)
        self.span = start_ms, first_l, litres
        self.spanned, self.since = list(map(add, self.spanned, self.since)), [0.0] * _TERMS
        if time_ms // _SPAN_MS != start_ms // _SPAN_MS:
            self.end_span(tank_l)
            self.span = time_ms, litres, litres

    def end_span(self, tank_l: float) -> None:
        """Also for when something other than unmetered burn has changed the level."""
        span, terms = self.span, self.spanned
        self.span, self.spanned, self.since = None, [0.0] * _TERMS, [0.0] * _TERMS
        if span is None or not any(terms):
            return
        start_ms, first_l, last_l = span
        slope_l = tank_l * (0.015 if terms[1] else 0.004)
        weight = 1 / (slope_l**2 + (0.15 * (terms[0] + terms[1])) ** 2)
        sums = weight * np.outer(terms, [*terms, round(first_l - last_l)]).ravel()
        today = start_ms // DAY_MS
        self.days = {day: each for day, each in self.days.items() if day > today - _DAYS}
        self.days[today] = (sums + self.days.get(today, 0)).round(3).tolist()
        total = np.sum(list(self.days.values()), axis=0).reshape(_TERMS, _TERMS + 1)
        prior = _WEIGHT_DOUBTS**-2
        weights = np.linalg.solve(total[:, :-1] + np.diag(prior), total[:, -1] + prior * _CLASS_WEIGHTS)
        self.weights = tuple((weights.round(2) + 0.0).tolist())


@dataclass(slots=True)
class Scatter:
    """How far the level at one stop differs from what the stop before and the burn between foretold."""

    slope: float = _USUAL_SCATTER[0]
    guess: float = _USUAL_SCATTER[1]
    surprises: list[tuple[int, int]] = field(default_factory=list)
    """The difference and the guessed burn, in thousandths of the tank."""

    def note(self, surprise: float, guessed: float) -> None:
        """Both are shares of the tank."""
        self.surprises = [*self.surprises[1 - _SURPRISES :], (round(1000 * surprise), round(1000 * guessed))]
        if len(self.surprises) >= 4:
            self.slope, self.guess = min(_SCATTERS, key=self._misfit)

    def _misfit(self, scatter: tuple[float, float]) -> float:
        """By Student's t, as a lone reading may hold slosh."""
        slope, guess = scatter
        misfit = 2 * math.log(guess / _USUAL_SCATTER[1]) ** 2
        for surprise, guessed in self.surprises:
            variance = 2e6 * slope**2 + (guess * guessed) ** 2
            misfit += math.log(variance) + 5 * math.log1p(surprise**2 / variance / 4)
        return misfit
