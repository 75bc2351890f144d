"""Tells drift from duty and weather.

A score is the unit's normal (a Gaussian process in duty and conditions), plus noise, plus a change over time.
Normal and change are fitted together, so what a new season could explain as well is no evidence of drift.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from locowatch.diagnostics.trends.cells import Cells
from locowatch.diagnostics.trends.daily import PEAK_BAND
from locowatch.diagnostics.trends.indicators import Indicator
from locowatch.model.batch import Values

# Stands in for a gain of zero in a division.
LEAST_GAIN = 0.02

# The share of a swing that is left the next day.
_PERSISTENCE = 0.65
# An indicator's stated noise counts as this many days of the unit's own.
_PRIOR_DAYS = 6
_LEAST_VARIANCE = 0.3
_OUTLIER_SIGMAS = 5
_LEAST_DAYS = 4
_REPAIR_WITHIN_DAYS = 14


class Courses(NamedTuple):
    """Ways in which a drift may have run, each growing from 0 to 1 at the newest day."""

    age: Values
    """Days since it began."""
    power: Values
    """1 is steady, and 2 gathers pace."""
    halted: Values
    """Days since it stopped growing."""

    def at(self, ago: Values) -> Values:
        """A row for each course."""
        age, power, halted = (column[:, None] for column in self)
        grown: Values = (np.maximum(age - np.maximum(ago, halted), 0) / (age - halted)) ** power
        return grown


class Match(NamedTuple):
    """How well each shape in time (column) fits with each gain (row)."""

    size: Values
    precision: Values

    @property
    def support(self) -> Values:
        """The fall in chi-square, at the indicator's stated noise."""
        return self.size**2 * self.precision


class Event(NamedTuple):
    day: int
    support: float


@dataclass(frozen=True)
class Fit:
    indicator: Indicator
    cells: Cells

    @classmethod
    def without_outliers(cls, indicator: Indicator, cells: Cells) -> "Fit":
        """A day with an acute fault says nothing of drift. The newest may be the start of something."""
        fit = cls(indicator, cells)
        for _ in range(3):
            surprise = np.abs(fit._surprise[:-1])
            if len(surprise) < _LEAST_DAYS or surprise.max() < _OUTLIER_SIGMAS * np.sqrt(fit.variance):
                break
            fit = cls(indicator, fit.cells.where(fit.cells.day_index != surprise.argmax()))
        return fit

    @cached_property
    def ago(self) -> Values:
        ago: Values = self.cells.days[-1] - self.cells.days
        return ago

    @cached_property
    def strain(self) -> Values:
        """From 0 in the easiest cell to 1 in the hardest."""
        strain = self._raw_strain
        scaled: Values = 1 - (strain.max() - strain) / max(np.ptp(strain), self.indicator.duty.step)
        return scaled

    @cached_property
    def gains(self) -> Values:
        """Ways in which a drift may show in each cell, down to only where a thermostat is wide open."""
        hidden_below = [-2, -0.7, 0, 0.4, 0.7] if self.indicator.shows_under_strain else []
        ramps = [np.maximum(self.strain - edge, 0) / (1 - edge) for edge in hidden_below]
        return np.array([np.ones_like(self.strain), *ramps])

    @cached_property
    def courses(self) -> Courses:
        ages = [age for age in range(3, int(self.ago[0]) + 2) if age <= 24 or age % 4 == 0]
        growing = [(age, power, 0) for age in ages for power in (1, 1.4, 2)]
        halted = [(age, 1, halt) for age in ages for halt in (4, 7, 12, 20, 32, 48) if age >= halt + 5]
        return Courses(*np.array(growing + halted, dtype=float).T)

    @cached_property
    def shapes(self) -> Values:
        return self.courses.at(self.ago)

    @cached_property
    def drifts(self) -> Match:
        return self._match(self.shapes)

    @cached_property
    def best(self) -> tuple[int, int]:
        """The gain and the course of the likeliest change for the worse."""
        gain, course = np.unravel_index(
            (self.drifts.support * np.sign(self.drifts.size)).argmax(), self.drifts.size.shape
        )
        return int(gain), int(course)

    @property
    def size(self) -> float:
        """The drift so far, in the hardest cell."""
        return float(self.drifts.size[self.best])

    @property
    def support(self) -> float:
        return float(self.drifts.support[self.best]) / self.variance if self.size > 0 else 0.0

    @property
    def confirmation(self) -> float:
        """The support that is left when the drift's most telling day is put down to chance."""
        gain, course = self.best
        matrix, pull = (each[gain] for each in self._by_day)
        overlap, own = matrix @ self.shapes[course], np.maximum(np.diag(matrix), 1e-12)
        precision, size = self.drifts.precision[self.best], self.size
        left = np.maximum(size * precision - overlap * pull / own, 0)
        return float((left**2 / (precision - overlap**2 / own)).min()) / self.variance

    def share_of_room(self, limits: Values) -> float:
        """How much of the way from its normal to the limit the drift has gone, where that is most."""
        room = np.maximum(limits - self.normal(with_drift=True), self.indicator.notable)
        return float((self.size * self.gains[self.best[0]] / room).max())

    @cached_property
    def step(self) -> Event:
        """The likeliest sudden and lasting change, in either direction."""
        whole = np.triu(np.ones((len(self.ago),) * 2))
        # It may come at any hour, and then shows only in part on its first day.
        shapes = [(whole - missed * np.eye(len(whole)))[1:] for missed in (0, 0.33, 0.67)]
        steps = self._match(np.vstack(shapes))
        # What a regulator hid comes to light suddenly, so there a step must show at every duty.
        support = steps.support[(self.gains.min(axis=1) > 0) | (self.indicator.knee is None)].max(axis=0)
        day = self.cells.days[1 + support.argmax() % (len(whole) - 1)]
        return Event(int(day), float(support.max()) / self.variance)

    @cached_property
    def repair(self) -> Event:
        """The likeliest day since which an earlier drift has been gone."""
        growing = self.shapes[self.courses.power == 1]
        found = Event(int(self.cells.days[-1]), 0.0)
        for ago in self.ago[1:][self.ago[1:] < _REPAIR_WITHIN_DAYS]:
            match = self._match(growing * (self.ago > ago))
            support = float((match.support * (match.size > 0)).max()) / self.variance
            if support > found.support:
                found = Event(int(self.cells.days[-1] - ago), support)
        return found

    @cached_property
    def variance(self) -> float:
        """The unit's own noise from day to day, as a multiple of the indicator's."""
        squares = self._surprise**2
        squares = np.minimum(squares, 20 * max(float(np.median(squares)), _LEAST_VARIANCE))
        return max(float(squares.sum() + _PRIOR_DAYS) / (len(squares) - 3 + _PRIOR_DAYS), _LEAST_VARIANCE)

    def normal(self, with_drift: bool) -> Values:
        """What each cell would read on a healthy day."""
        rest = self._centred - self._drift * with_drift
        normal: Values = self.cells.score.mean() + self._normal_covariance @ (self._precision @ rest)
        return normal

    @property
    def _raw_strain(self) -> Values:
        weights = np.array([1, *(each.strain for each in self.indicator.conditions)])
        strain: Values = self.cells.influences @ weights
        return strain

    @property
    def _centred(self) -> Values:
        centred: Values = self.cells.score - self.cells.score.mean()
        return centred

    @property
    def _drift(self) -> Values:
        gain, course = self.best
        drift: Values = self.size * self.gains[gain] * self.shapes[course, self.cells.day_index]
        return drift

    @cached_property
    def _surprise(self) -> Values:
        """How far each day lies from what all the others and the drift predict, in standard deviations."""
        left = np.add.reduceat(self._precision @ (self._centred - self._drift), self.cells.starts)
        surprise: Values = left / np.sqrt(np.diag(self._by_day[0][0]))
        return surprise

    @cached_property
    def _normal_covariance(self) -> Values:
        indicator, influences = self.indicator, self.cells.influences
        places = (influences - influences.mean(axis=0)) / [each.span for each in indicator.influences]
        slopes = places * [each.effect for each in indicator.influences]
        # A day's worst minutes lie above the rest by the very choice of them.
        slopes = np.column_stack([slopes, 2 * indicator.scatter * (self.cells.band == PEAK_BAND)])
        if knee := indicator.knee:
            knots = np.arange(knee.above, self._raw_strain.max(), indicator.duty.step / 4)
            beyond = np.maximum(np.subtract.outer(self._raw_strain, knots), 0)
            slopes = np.hstack([slopes, beyond * knee.slope / 2])
        distance = np.sqrt(3 * sum(np.subtract.outer(column, column) ** 2 for column in places.T))
        bends = indicator.bend**2 * (1 + distance) * np.exp(-distance)
        covariance: Values = (30 * indicator.notable) ** 2 + slopes @ slopes.T + bends
        return covariance

    @cached_property
    def _precision(self) -> Values:
        indicator, cells = self.indicator, self.cells
        swings = indicator.swing**2 * _PERSISTENCE ** np.abs(np.subtract.outer(self.ago, self.ago))
        scatter = np.diag(indicator.scatter**2 * (0.3 + 2 / cells.blocks))
        noise = swings[np.ix_(cells.day_index, cells.day_index)] + scatter
        return np.linalg.inv(self._normal_covariance + noise).astype(np.float64, copy=False)

    @cached_property
    def _by_day(self) -> tuple[Values, Values]:
        """For each gain, the normal equations of one offset a day. Every shape in time is judged by these."""
        starts, pull = self.cells.starts, self._precision @ self._centred
        matrices = [
            np.add.reduceat(np.add.reduceat(self._precision * gain, starts, axis=1).T * gain, starts, axis=1)
            for gain in self.gains
        ]
        return np.array(matrices), np.add.reduceat(self.gains * pull, starts, axis=1)

    def _match(self, shapes: Values) -> Match:
        matrices, pulls = self._by_day
        # Doubting huge sizes keeps a drift from growing without bound through days that hide it.
        precision = ((shapes @ matrices) * shapes).sum(axis=2) + (8 * self.indicator.notable) ** -2
        return Match(pulls @ shapes.T / precision, precision)
