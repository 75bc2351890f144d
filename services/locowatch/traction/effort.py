"""Tractive effort against speed: published, derived from a class's ratings, or as a unit was measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from locowatch.model.base import suggestion
from locowatch.model.batch import Values
from locowatch.model.errors import InputError
from locowatch.model.profiles import ClassProfile
from locowatch.model.traction_curves import MAX_EFFORT_KN, MAX_SPEED_KMH, Adhesion, EffortCurve, Resistance
from locowatch.traction.measure import Measurement

GRAVITY = 9.81
GENERATOR_EFFICIENCY = 0.95
DRIVE_EFFICIENCY = 0.85
CONTINUOUS, SHORT_TIME = "continuous", "short-time"
# That of the HŽ 1141, for classes that give none.
RESISTANCE = Resistance(a=2, c=0.04)

_GENERATOR_SHARE = 0.83
_BEST_EFFICIENCY = 0.92
_MAX_MASS_T = 1000

Basis = Literal["published", "derived", "measured", "partly measured"]


def regimes_of(profile: ClassProfile) -> list[str]:
    return list(profile.effort_curves) or [CONTINUOUS, SHORT_TIME]


def missing_for_rating(profile: ClassProfile) -> list[str]:
    missing = [] if profile.mass_t else ["mass_t"]
    if not profile.effort_curves:
        missing += [] if profile.max_speed_kmh else ["max_speed_kmh"]
        missing += [] if _generator_kw(profile) else ["engine_power_kw"]
    return missing


def _continuous_kw(profile: ClassProfile) -> float:
    return (profile.continuous_effort_kn or 0) * (profile.continuous_speed_kmh or 0) / 3.6


def _generator_kw(profile: ClassProfile) -> float:
    """0 where nothing tells."""
    engine_kw = profile.engine_power_kw
    stated = profile.generator_power_kw or _continuous_kw(profile) / (
        profile.drive_efficiency or DRIVE_EFFICIENCY
    )
    if not engine_kw:
        return stated
    # A class that extends another may name a smaller engine and inherit the rest.
    return stated if 0 < stated <= engine_kw else _GENERATOR_SHARE * engine_kw


@dataclass(frozen=True)
class Passport:
    """One section of a class in one regime, with defaults where its profile is silent."""

    profile: ClassProfile
    regime: str
    mass_t: float
    top_kmh: float
    generator_kw: float
    efficiency: float
    curve: EffortCurve | None

    @classmethod
    def of(cls, profile: ClassProfile, regime: str | None = None) -> "Passport":
        if missing := missing_for_rating(profile):
            raise InputError(f"class {profile.id} cannot be rated until its file gives {', '.join(missing)}")
        regimes = regimes_of(profile)
        if (regime := regime or regimes[0]) not in regimes:
            raise InputError(f"class {profile.id} has no regime {regime!r}; {suggestion(regime, regimes)}")
        curve, generator_kw = profile.effort_curves.get(regime), _generator_kw(profile)
        top_kmh = min(profile.max_speed_kmh or MAX_SPEED_KMH, curve.top_kmh if curve else MAX_SPEED_KMH)
        mass_t = profile.mass_t or 0
        if not (1 <= mass_t <= _MAX_MASS_T and top_kmh >= 10 and generator_kw <= 100_000):
            raise InputError(
                f"class {profile.id}: check mass_t, max_speed_kmh and the powers, which are in kW"
            )
        efficiency = DRIVE_EFFICIENCY
        if _continuous_kw(profile):
            efficiency = min(_continuous_kw(profile) / generator_kw, _BEST_EFFICIENCY)
        return cls(
            profile, regime, mass_t, top_kmh, generator_kw, profile.drive_efficiency or efficiency, curve
        )

    @property
    def resistance(self) -> Resistance:
        return self.profile.resistance or RESISTANCE

    def grip_kn(self, adhesion: Adhesion, speed: Values) -> Values:
        return self.mass_t * GRAVITY * adhesion.at(speed)

    def effort_kn(self, speed: Values, power_kw: Values) -> Values:
        """With this power at the generator, on rails that give any grip."""
        if self.curve:
            share = np.minimum(power_kw / self.generator_kw, 1) if self.generator_kw else 1
            return self.curve.at(speed) * share
        limit = self.profile.starting_effort_kn or MAX_EFFORT_KN
        if self.regime == CONTINUOUS:
            limit = min(limit, self.profile.continuous_effort_kn or limit)
        return np.minimum(3.6 * self.efficiency * power_kw / np.maximum(speed, 1e-6), limit)


@dataclass(frozen=True)
class Locomotive:
    passport: Passport
    adhesion: Adhesion
    sections: Sequence[Measurement | None] = (None,)
    """None stands for a section as its class has it."""
    heating: bool = False

    @property
    def mass_t(self) -> float:
        return self.passport.mass_t * len(self.sections)

    @property
    def heating_kw(self) -> float:
        return (self.passport.profile.heating_power_kw or 0) if self.heating else 0

    @property
    def basis(self) -> Basis:
        if any(self.sections):
            return "measured" if all(self.sections) else "partly measured"
        return "published" if self.passport.curve else "derived"

    def grip_kn(self, speed_kmh: ArrayLike) -> Values:
        return len(self.sections) * self.passport.grip_kn(self.adhesion, np.asarray(speed_kmh, dtype=float))

    def effort_kn(self, speed_kmh: ArrayLike) -> Values:
        speed = np.asarray(speed_kmh, dtype=float)
        grip, total = self.passport.grip_kn(self.adhesion, speed), np.zeros_like(speed)
        for index, measured in enumerate(self.sections):
            power = measured.power_at(speed) if measured else np.full_like(speed, self.passport.generator_kw)
            # One section heats the train. What it gave the heating while measured is not taken twice.
            if self.heating and index == 0:
                power = power - max(self.heating_kw - (measured.heating_kw if measured else 0), 0)
            total = total + np.minimum(self.passport.effort_kn(speed, np.maximum(power, 0)), grip)
        return total

    def resistance_kn(self, speed_kmh: ArrayLike) -> Values:
        return self.mass_t * self.passport.resistance.at(speed_kmh) / 100
