"""Functions of speed that class files and the fleet config give: effort, resistance and adhesion."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from locowatch.model.base import Label, Strict
from locowatch.model.batch import Values

MAX_SPEED_KMH = 400
MAX_EFFORT_KN = 5000

_Speed = Annotated[float, Field(ge=0, le=MAX_SPEED_KMH)]


class Resistance(Strict):
    """a + b·V + c·(V/10)² in daN per tonne, with V in km/h."""

    a: float = Field(ge=0.1, le=50)
    b: float = Field(0, ge=0, le=1)
    c: float = Field(0, ge=0, le=1)

    def at(self, speed_kmh: ArrayLike) -> Values:
        speed = np.asarray(speed_kmh, dtype=float)
        return np.asarray(self.a + self.b * speed + self.c * (speed / 10) ** 2)

    def formula(self) -> str:
        linear = f" + {self.b:g}·V" if self.b else ""
        return f"{self.a:g}{linear} + {self.c:g}·(V/10)² daN/t"


class Adhesion(Strict):
    """The coefficient a + b / (c + d·V) − e·V, with V in km/h."""

    a: float = Field(ge=0, le=1)
    b: float = Field(0, ge=0, le=1000)
    c: float = Field(1, ge=0.001, le=10_000)
    d: float = Field(1, ge=0, le=1000)
    e: float = Field(0, ge=0, le=0.01)
    source: Label
    """Printed with every result that uses it."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if not 0.02 <= (standing := self.a + self.b / self.c) <= 0.6:
            raise ValueError(f"these give {standing:.3g} at a standstill; adhesion lies between 0.02 and 0.6")
        return self

    def at(self, speed_kmh: ArrayLike) -> Values:
        speed = np.asarray(speed_kmh, dtype=float)
        return np.asarray(np.maximum(self.a + self.b / (self.c + self.d * speed) - self.e * speed, 0))

    def formula(self) -> str:
        linear = f" − {self.e:g}·V" if self.e else ""
        return f"{self.a:g} + {self.b:g} / ({self.c:g} + {'' if self.d == 1 else f'{self.d:g}·'}V){linear}"


class EffortPiece(Strict):
    """A quotient of polynomials in km/h, the constant term first, which gives kN."""

    to_kmh: _Speed
    numerator: tuple[float, ...] = Field(min_length=1, max_length=5)
    denominator: tuple[float, ...] = Field((1.0,), min_length=1, max_length=5)

    def at(self, speed: Values) -> Values:
        with np.errstate(all="ignore"):
            return np.polyval(self.numerator[::-1], speed) / np.polyval(self.denominator[::-1], speed)


class EffortCurve(Strict):
    """The effort of one section at the wheel rims, as points or as formulas."""

    source: Label
    points: tuple[tuple[_Speed, float], ...] = Field((), max_length=500)
    """Pairs of km/h and kN, joined by straight lines. Below the first, its effort holds."""
    pieces: tuple[EffortPiece, ...] = Field((), max_length=20)

    @model_validator(mode="after")
    def _check_curve(self) -> Self:
        if bool(self.points) == bool(self.pieces):
            raise ValueError("give either points or pieces")
        speeds = [speed for speed, _ in self.points] + [piece.to_kmh for piece in self.pieces]
        if any(low >= high for low, high in pairwise(speeds)) or speeds[-1] < 10:
            raise ValueError("the speeds must rise, and reach at least 10 km/h")
        effort = self.at(np.union1d(np.arange(0, speeds[-1], 0.1), speeds))
        if not ((effort > 0) & (effort <= MAX_EFFORT_KN)).all():
            raise ValueError(f"the effort must be above 0 and at most {MAX_EFFORT_KN} kN at every speed")
        return self

    @property
    def top_kmh(self) -> float:
        return self.points[-1][0] if self.points else self.pieces[-1].to_kmh

    def at(self, speed_kmh: ArrayLike) -> Values:
        """Nothing beyond its last speed."""
        speed = np.asarray(speed_kmh, dtype=float)
        if self.points:
            speeds, efforts = zip(*self.points, strict=True)
            return np.asarray(np.interp(speed, speeds, efforts, right=0))
        within = [speed <= piece.to_kmh for piece in self.pieces]
        return np.select(within, [piece.at(speed) for piece in self.pieces], 0.0)
