"""Load tables: the mass that a locomotive can haul at a steady speed (Nikšić et al., 2001)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from locowatch.model.batch import Values
from locowatch.traction.effort import CONTINUOUS
from locowatch.traction.questions import RatingQuestion
from locowatch.traction.subject import About, Setting, Subject, find_subject

GRADIENTS = range(31)
SPEED_STEP_KMH = 10


@dataclass(frozen=True)
class Load:
    gradient_permille: int
    speed_kmh: int
    mass_t: float
    """Of the train without its locomotive, rounded down."""


@dataclass(frozen=True)
class Rating:
    about: About
    cap_t: float | None
    rows: list[Load]

    def speeds(self) -> list[int]:
        return [row.speed_kmh for row in self.rows if row.gradient_permille == 0]

    def masses(self, gradient: int) -> list[float]:
        return [row.mass_t for row in self.rows if row.gradient_permille == gradient]


def train_mass_t(
    net_effort_kn: ArrayLike, locomotive_t: float, train_resistance: ArrayLike, gradient_permille: float
) -> Values:
    """The net effort is what the locomotive's own running resistance leaves. 1 ‰ counts as 1 daN/t."""
    spare = 100 * np.asarray(net_effort_kn, dtype=float) - locomotive_t * gradient_permille
    return np.asarray(np.maximum(spare / np.add(train_resistance, gradient_permille), 0))


def cap_of(setting: Setting, subject: Subject, question: RatingQuestion) -> float | None:
    if question.cap_t is not None:
        return question.cap_t or None
    return setting.config.max_train_mass_t or subject.locomotive.passport.profile.max_train_mass_t


def rating(setting: Setting, question: RatingQuestion) -> Rating:
    subject = find_subject(setting, question)
    locomotive, cap_t = subject.locomotive, cap_of(setting, subject, question)
    passport, notes = locomotive.passport, subject.about.notes
    speeds = range(SPEED_STEP_KMH, int(passport.top_kmh) + 1, SPEED_STEP_KMH)
    net = locomotive.effort_kn(speeds) - locomotive.resistance_kn(speeds)
    rows = []
    for gradient in GRADIENTS:
        masses = train_mass_t(net, locomotive.mass_t, subject.train.resistance.at(speeds), gradient)
        masses = np.floor(10 * np.minimum(masses, cap_t or np.inf)) / 10
        rows += [Load(gradient, speed, mass) for speed, mass in zip(speeds, masses.tolist(), strict=True)]
    cap = f"The cap is {cap_t:g} t." if cap_t else "No cap is set."
    notes.append(
        "Each mass just balances the effort on straight track, with no reserve. Starting, curves, couplers, "
        f"brakes and siding lengths are not checked. {cap}"
    )
    if passport.regime != CONTINUOUS:
        notes.append(f"The motors bear the {passport.regime} regime for a limited time only.")
    return Rating(subject.about, cap_t, rows)
