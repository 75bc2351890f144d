"""What is watched for drift, as data."""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from locowatch.diagnostics.schema import Code, Name
from locowatch.model.base import Strict, suggestion
from locowatch.model.batch import Values
from locowatch.model.profiles import ClassProfile
from locowatch.model.signals import builtin_catalogue
from locowatch.model.yamlfile import YamlFile


class Influence(Strict):
    """A signal on which a healthy reading depends."""

    signal: Name
    span: PositiveFloat
    """A change in it that makes a different situation."""
    effect: PositiveFloat
    """How far such a change may move the reading. Its true size and sign are learnt."""


class Duty(Influence):
    step: PositiveFloat
    """The width of the bands in which a day's readings are summed."""
    lag_min: float = Field(0, ge=0, le=30)
    """The time constant with which the reading follows it."""


class Condition(Influence):
    strain: float = 0
    """How much of the duty one unit of it is worth."""


class Knee(Strict):
    """Where a regulator runs out of range, even a healthy reading begins to climb."""

    above: float
    """The least strain at which that may happen."""
    slope: PositiveFloat
    """How much steeper it may get, for each unit of strain."""


class LimitPoint(Strict):
    name: Name
    """A limit of the rule book."""
    at: Name | None = None
    """The class figure that gives the duty at which it applies."""


class Indicator(Strict):
    """Sizes are in the signal's unit, or in natural logarithms where it is `logarithmic`."""

    code: Code
    """Indicators with one code watch one fault, and the first to see it raises the alarm."""
    signal: Name
    worse: Literal["higher", "lower"]
    logarithmic: bool = False
    floor: PositiveFloat = 1
    """On a logarithmic scale, lower readings count as this."""
    ceiling: float = math.inf
    """No estimate is shown above this."""
    limit: tuple[LimitPoint, ...] = Field(min_length=1)
    peaks: bool = False
    """Whether single readings are held against the limit, and the day's worst minutes kept apart."""
    duty: Duty
    conditions: tuple[Condition, ...] = ()
    shows_under_strain: bool = False
    """Whether a drift may be smaller, or hidden, at light duty."""
    knee: Knee | None = None
    bend: PositiveFloat
    """How far the healthy reading may depart from a straight line in its influences."""
    scatter: PositiveFloat
    """The noise of one band on one day."""
    swing: PositiveFloat
    """What unmeasured causes, such as damp, add for some days at a time."""
    notable: PositiveFloat
    """The least drift that is worth a warning."""

    @property
    def influences(self) -> tuple[Influence, ...]:
        return (self.duty, *self.conditions)

    @cached_property
    def signals(self) -> tuple[str, ...]:
        return (self.signal, *(each.signal for each in self.influences))

    @property
    def sign(self) -> int:
        return 1 if self.worse == "higher" else -1

    def score(self, reading: float) -> float:
        """The reading on the scale of the statistics, where higher is always worse."""
        return self.sign * (math.log(max(reading, self.floor)) if self.logarithmic else reading)

    def reading(self, score: float) -> float:
        return math.exp(self.sign * score) if self.logarithmic else self.sign * score

    def limit_scores(self, duty: Values, limits: Mapping[str, float], profile: ClassProfile) -> Values | None:
        """The first point holds at any duty where the class lacks a figure. None without that limit."""
        if self.limit[0].name not in limits:
            return None
        points = [(getattr(profile, each.at or "", None), limits.get(each.name)) for each in self.limit]
        curve = [(at, self.score(limit)) for at, limit in points if at is not None and limit is not None]
        if len(curve) < len(points):
            return np.full(len(duty), self.score(limits[self.limit[0].name]))
        scores: Values = np.interp(duty, *np.transpose(sorted(curve)))
        return scores


class IndicatorFile(Strict):
    indicators: dict[Name, Indicator]


def load_indicators(path: Path) -> Mapping[str, Indicator]:
    file, catalogue = YamlFile(path), builtin_catalogue()
    indicators = file.validate(IndicatorFile).indicators
    for name, indicator in indicators.items():
        for signal in indicator.signals:
            if signal not in catalogue:
                problem = f"unknown signal {signal!r}; {suggestion(signal, catalogue)}"
                raise file.error(("indicators", name), problem)
        for point in indicator.limit:
            if point.at and point.at not in ClassProfile.model_fields:
                problem = (
                    f"unknown class figure {point.at!r}; {suggestion(point.at, ClassProfile.model_fields)}"
                )
                raise file.error(("indicators", name, "limit"), problem)
    return indicators


@cache
def shipped_indicators() -> Mapping[str, Indicator]:
    return load_indicators(Path(__file__).with_name("indicators.yaml"))
