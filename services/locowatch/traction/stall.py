"""The risk of losing speed on a long climb, where effort and resistance both scatter (Bureika, 2008)."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from locowatch.model.batch import Values
from locowatch.model.errors import InputError
from locowatch.traction.effort import SHORT_TIME
from locowatch.traction.questions import StallQuestion
from locowatch.traction.rating import cap_of, train_mass_t
from locowatch.traction.subject import About, Setting, find_subject

_NORMAL = NormalDist()
_STEPS_A_KMH = 10


class Scatter(NamedTuple):
    """Standard deviations, as shares of the calculated forces. The two are independent."""

    effort: float
    resistance: float

    def chance(self, effort_kn: float, resistance_kn: float) -> float:
        """That the real effort is at least the real resistance."""
        spread = math.hypot(self.effort * effort_kn, self.resistance * resistance_kn)
        return _NORMAL.cdf((effort_kn - resistance_kn) / spread)

    def bearable(self, chance: float) -> float:
        """The ratio of resistance to effort that is overcome with this chance."""
        z = _NORMAL.inv_cdf(chance)
        effort, resistance = 1 - (z * self.effort) ** 2, 1 - (z * self.resistance) ** 2
        return effort / (1 + math.copysign(math.sqrt(1 - effort * resistance), z))


@dataclass(frozen=True)
class SteadySpeed:
    """Nine climbs in ten settle between `low_kmh` and `high_kmh`. 0 is a stall."""

    low_kmh: float
    likely_kmh: float
    high_kmh: float
    at_risk_kmh: float
    """What this train holds at the chosen risk."""


@dataclass(frozen=True)
class Forces:
    speed_kmh: float
    effort_kn: float
    resistance_kn: float


@dataclass(frozen=True)
class MassRisk:
    mass_t: float
    hold_probability: float


@dataclass(frozen=True)
class StallRisk:
    about: About
    mass_t: float
    gradient_permille: float
    speed_kmh: float
    risk_pct: float
    effort_kn: float
    resistance_kn: float
    limited_by: str
    """adhesion or power."""
    hold_probability: float
    stall_probability: float
    """That at no speed is the effort enough."""
    steady_speed: SteadySpeed
    heaviest_train_t: float
    balanced_train_t: float
    """What a load table gives, which holds the speed on every second climb."""
    effort_scatter_pct: float
    resistance_scatter_pct: float
    forces: list[Forces]
    masses: list[MassRisk]


def stall_risk(setting: Setting, question: StallQuestion) -> StallRisk:
    # A driver who loses speed uses all the effort there is, whatever the motors' continuous rating.
    subject = find_subject(setting, question, all_out=True)
    locomotive, train, about = subject.locomotive, subject.train.resistance, subject.about
    profile, config = locomotive.passport.profile, setting.config
    top_kmh, gradient = locomotive.passport.top_kmh, question.gradient_permille
    speed = question.speed_kmh or min(profile.continuous_speed_kmh or round(top_kmh / 3), top_kmh)
    if speed > top_kmh:
        raise InputError(f"speed_kmh: {about.name} runs at most {top_kmh:g} km/h")
    scatter = Scatter(config.effort_scatter_pct / 100, config.resistance_scatter_pct / 100)
    effort, wanted = float(locomotive.effort_kn(speed)), 1 - question.risk_pct / 100

    def resistance_kn(at_kmh: ArrayLike, mass_t: float) -> Values:
        hauled = mass_t * (train.at(at_kmh) + gradient) + locomotive.mass_t * gradient
        return locomotive.resistance_kn(at_kmh) + hauled / 100

    def mass_held(chance: float) -> float:
        net = scatter.bearable(chance) * effort - locomotive.resistance_kn(speed)
        return math.floor(train_mass_t(net, locomotive.mass_t, train.at(speed), gradient))

    heaviest, cap_t = mass_held(wanted), cap_of(setting, subject, question)
    if cap_t and heaviest > cap_t:
        about.notes.append(f"The heaviest train is capped at {cap_t:g} t; the effort allows {heaviest} t.")
        heaviest = cap_t
    mass = heaviest if question.mass_t is None else question.mass_t
    speeds = np.union1d(np.arange(int(top_kmh * _STEPS_A_KMH) + 1) / _STEPS_A_KMH, [speed])
    efforts, resistances = locomotive.effort_kn(speeds), resistance_kn(speeds, mass)

    def steady_kmh(chance: float) -> float:
        return float(speeds[resistances <= scatter.bearable(chance) * efforts].max(initial=0))

    steady = SteadySpeed(*map(steady_kmh, (0.95, 0.5, 0.05, wanted)))
    best = int(np.argmax(efforts / resistances))
    resistance = float(resistance_kn(speed, mass))
    continuous_kmh = profile.continuous_speed_kmh or 0
    if speed < continuous_kmh and about.regime == SHORT_TIME:
        about.warnings.append(
            f"Below {continuous_kmh:g} km/h the motors bear full effort for a short time only."
        )
    elif 0 < steady.likely_kmh < continuous_kmh:
        about.warnings.append(
            f"The train is likely to settle below the continuous speed of {continuous_kmh:g} "
            "km/h, where the motors overheat on a long climb."
        )
    about.notes.append(
        f"Effort and resistance are taken as independent and normal, with standard deviations of "
        f"{config.effort_scatter_pct:g} % and {config.resistance_scatter_pct:g} % (Bureika, 2008, found "
        "3–4 %), and the climb as long enough for the speed to settle. An error in the class's figures is "
        "not in these chances."
    )
    lightest, most = min(mass_held(0.9999), mass), max(mass_held(0.0001), mass, 1)
    shown = speeds == speeds.round()
    return StallRisk(
        about=about,
        mass_t=mass,
        gradient_permille=gradient,
        speed_kmh=speed,
        risk_pct=question.risk_pct,
        effort_kn=round(effort, 1),
        resistance_kn=round(resistance, 1),
        limited_by="adhesion" if effort >= 0.9999 * locomotive.grip_kn(speed) else "power",
        hold_probability=scatter.chance(effort, resistance),
        stall_probability=1 - scatter.chance(efforts[best], resistances[best]),
        steady_speed=steady,
        heaviest_train_t=heaviest,
        balanced_train_t=min(mass_held(0.5), cap_t or math.inf),
        effort_scatter_pct=config.effort_scatter_pct,
        resistance_scatter_pct=config.resistance_scatter_pct,
        forces=[Forces(*row) for row in np.round([speeds, efforts, resistances], 1).T[shown].tolist()],
        masses=[
            MassRisk(each, round(scatter.chance(effort, float(resistance_kn(speed, each))), 5))
            for each in np.linspace(lightest, most, 61).round(1).tolist()
        ],
    )
