"""A unit's effort against speed as measured, beside its class curve."""

from dataclasses import dataclass, replace

import numpy as np

from locowatch.traction.daily import SETTLE_MS, full_power_from_kmh
from locowatch.traction.measure import Band, Measurement
from locowatch.traction.questions import Question
from locowatch.traction.subject import About, Setting, find_subject


@dataclass(frozen=True)
class Point:
    speed_kmh: float
    class_kn: float
    effort_kn: float
    """The unit's, or the class's again where it was not measured."""
    adhesion_kn: float
    measured_here: bool
    """Readings at about this speed back it. Elsewhere the measured power is carried over."""


@dataclass(frozen=True)
class MeasuredBand(Band):
    effort_kn: float


@dataclass(frozen=True)
class Characteristic:
    about: About
    class_curve: str
    """published or derived."""
    class_power_kw: float | None
    drive_efficiency: float
    measurement: Measurement | None
    share_of_class_pct: float | None
    bands: list[MeasuredBand]
    points: list[Point]
    """For one section, at each km/h."""


def characteristic(setting: Setting, question: Question) -> Characteristic:
    subject = find_subject(setting, question)
    own, about = subject.locomotive, subject.about
    passport, found, new = own.passport, own.sections[0], replace(own, sections=(None,))
    bands = [
        MeasuredBand(**vars(band), effort_kn=round(float(own.effort_kn(band.speed_kmh)), 1))
        for band in (found.bands if found else ())
    ]
    speeds = np.arange(int(passport.top_kmh) + 1.0)
    columns = np.round([speeds, new.effort_kn(speeds), own.effort_kn(speeds), own.grip_kn(speeds)], 1)
    points = [
        Point(speed, class_kn, effort_kn, grip_kn, any(abs(band.speed_kmh - speed) <= 7 for band in bands))
        for speed, class_kn, effort_kn, grip_kn in columns.T.tolist()
    ]
    if question.unit:
        about.notes.append(
            f"Readings count after {SETTLE_MS // 1000} s at full throttle, from "
            f"{full_power_from_kmh(passport.profile):.0f} km/h up. Power is measured and effort follows "
            "from it, so a loss in the motors or gears does not show."
        )
    share = round(100 * found.power_kw / passport.generator_kw, 1) if found else None
    power_kw, efficiency = passport.generator_kw or None, round(passport.efficiency, 3)
    return Characteristic(about, new.basis, power_kw, efficiency, found, share, bands, points)
