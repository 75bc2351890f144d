"""Finds the locomotive and train that a question names, and says what the answer rests on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from locowatch.model.base import suggestion
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.fleet import Unit
from locowatch.model.profiles import ClassProfile, builtin_profiles, find_profile
from locowatch.model.traction_config import TractionConfig, TrainType
from locowatch.model.traction_curves import Adhesion
from locowatch.model.yamlfile import load_yaml
from locowatch.traction.daily import Day
from locowatch.traction.effort import CONTINUOUS, SHORT_TIME, Basis, Locomotive, Passport
from locowatch.traction.measure import MIN_MINUTES, MIN_READINGS, Measurement, evidence, measure
from locowatch.traction.questions import Question, TrainQuestion

CAUTION = "These figures are estimates. They do not replace a railway's approved load tables."

_OLD_DAYS = 30
_RATINGS = {
    "mass_t": "mass",
    "generator_power_kw": "generator power",
    "starting_effort_kn": "starting effort",
    "continuous_effort_kn": "continuous effort",
    "continuous_speed_kmh": "continuous speed",
}
_Item = TypeVar("_Item")


@cache
def _defaults() -> TractionConfig:
    return load_yaml(Path(__file__).with_name("defaults.yaml"), TractionConfig)


@cache
def _rated_only() -> dict[str, ClassProfile]:
    files = sorted(Path(__file__).with_name("classes").glob("*.yaml"), key=lambda file: file.stem)
    return {profile.id: profile for profile in (load_yaml(file, ClassProfile) for file in files)}


@dataclass(frozen=True)
class Setting:
    """All that questions are answered from. With no arguments, it knows the built-in classes."""

    config: TractionConfig = field(default_factory=TractionConfig)
    profiles: Mapping[str, ClassProfile] = field(default_factory=builtin_profiles)
    units: Mapping[str, Unit] = field(default_factory=dict)
    days_of: Callable[[str, int], Sequence[Day]] = lambda unit, count: ()
    today: date = date.min
    restrictions_of: Callable[[str], Sequence[str]] = lambda unit: ()
    """The titles of a unit's active alarms that forbid it to work trains."""

    @property
    def classes(self) -> dict[str, ClassProfile]:
        return _rated_only() | dict(self.profiles)

    @property
    def trains(self) -> dict[str, TrainType]:
        return _defaults().trains | self.config.trains

    @property
    def adhesions(self) -> dict[str, Adhesion]:
        return _defaults().adhesion | self.config.adhesion


@dataclass(frozen=True)
class About:
    """What was rated, and on what footing."""

    name: str
    class_id: str
    units: list[str]
    sections: int
    regime: str
    heating: bool
    adhesion: str
    basis: Basis
    train: str | None
    conditions: str
    """The choices above, in words."""
    warnings: list[str]
    notes: list[str]
    """The sources and assumptions."""
    caution: str = CAUTION


@dataclass(frozen=True)
class Subject:
    locomotive: Locomotive
    train: TrainType
    days: Sequence[Day]
    """Of the unit that was named."""
    about: About


def class_label(profile: ClassProfile) -> str:
    """A profile describes one section, but here the number of sections is chosen."""
    return profile.name.removesuffix(" (one section)")


def _find_class(setting: Setting, question: Question) -> ClassProfile:
    if (question.unit is None) == (question.class_name is None):
        raise InputError("name either a class or a unit")
    if question.unit is not None:
        return _pick("unit", question.unit, setting.units).profile
    try:
        return find_profile(question.class_name or "", setting.classes)
    except ConfigError as error:
        raise InputError(str(error)) from None


def find_subject(setting: Setting, question: Question, all_out: bool = False) -> Subject:
    """A question with no train is about one section. `all_out` makes short-time a derived curve's default."""
    profile = _find_class(setting, question)
    usual = SHORT_TIME if all_out and not profile.effort_curves else None
    passport = Passport.of(profile, question.regime or usual)
    adhesion = _pick("adhesion", question.adhesion, setting.adhesions)
    if question.heating and not (profile.heating_power_kw and passport.generator_kw):
        raise InputError(f"class {profile.id} takes no train heating from its engine; leave the heating off")
    units = [setting.units[question.unit]] if question.unit else []
    train_id, count = "four-axle-coaches" if profile.duty == "passenger" else "heavy-freight", 1
    hauls = isinstance(question, TrainQuestion)
    if isinstance(question, TrainQuestion):
        units += _partners(setting, units[0]) if units else []
        train_id, count = question.train or train_id, question.sections or len(units) or profile.sections
    train, units = _pick("train type", train_id, setting.trains), units[:count]

    warnings = [
        f"{unit.name} must not work trains now ({'; '.join(titles)}). These figures do not allow for that."
        for unit in units
        if (titles := setting.restrictions_of(unit.id))
    ]
    notes: list[str] = []
    days = [setting.days_of(unit.id, question.days) for unit in units]
    measured = [
        _measured(setting, passport, unit, own, question.heating and unit is units[0], warnings, notes)
        for unit, own in zip(units, days, strict=True)
    ]
    locomotive = Locomotive(passport, adhesion, measured + [None] * (count - len(units)), question.heating)
    if hauls and units and count > len(units):
        warnings.append("Sections beyond the unit's own group are taken as their class has them.")
    if hauls and units and count < profile.sections:
        warnings.append(f"This rates {count} of the {profile.sections} sections that the class runs with.")
    speeds = np.arange(passport.top_kmh)
    if passport.curve and (passport.curve.at(speeds) > passport.grip_kn(adhesion, speeds)).any():
        warnings.append(f"Adhesion on {question.adhesion} rail cuts the published curve at some speeds.")

    conditions = [train.name] if hauls else []
    conditions += [f"{count} sections" if count > 1 else "one section"] * (count > 1 or profile.sections > 1)
    conditions += [f"{passport.regime} regime", f"{question.adhesion} rail"]
    conditions += [f"heating {'on' if question.heating else 'off'}"] * bool(profile.heating_power_kw)
    notes += _class_notes(locomotive)
    if hauls:
        own = "" if profile.resistance else ", assumed"
        notes.append(
            f"Resistance, with V in km/h: the train's {train.resistance.formula()} ({train.source}); "
            f"the locomotive's {passport.resistance.formula()}{own}."
        )
    name = class_label(profile)
    if units:
        name = units[0].name if len(units) == 1 else units[0].group or name
    about = About(
        *(name, profile.id, [unit.id for unit in units], count, passport.regime, question.heating),
        *(question.adhesion, locomotive.basis, train_id if hauls else None, " · ".join(conditions)),
        *(warnings, notes),
    )
    return Subject(locomotive, train, days[0] if days else (), about)


def _pick(kind: str, name: str, choices: Mapping[str, _Item]) -> _Item:
    if name not in choices:
        raise InputError(f"unknown {kind} {name!r}" + (f"; {suggestion(name, choices)}" if choices else ""))
    return choices[name]


def _partners(setting: Setting, unit: Unit) -> list[Unit]:
    return [
        other
        for other in setting.units.values()
        if unit.group
        and other is not unit
        and (other.group, other.profile.id) == (unit.group, unit.profile.id)
    ]


def _measured(
    setting: Setting,
    passport: Passport,
    unit: Unit,
    days: Sequence[Day],
    heating: bool,
    warnings: list[str],
    notes: list[str],
) -> Measurement | None:
    found, instead = measure(days, heating), "The class curve is used."
    if found is None:
        readings, minutes = evidence(days)
        warnings.append(
            f"{unit.name} has too little data at full throttle: {readings} readings in {minutes:g} min, "
            f"where {MIN_READINGS} in {MIN_MINUTES} min are needed. {instead}"
        )
        return None
    if not passport.generator_kw:
        warnings.append(f"{unit.name}: its class gives no generator_power_kw to compare with. {instead}")
        return None
    highest = max([found.power_kw, *(band.power_kw for band in found.bands)])
    if highest > (unit.profile.engine_power_kw or 1.2 * passport.generator_kw):
        warnings.append(
            f"{unit.name} reports {highest:.0f} kW, more than its engine can give: check its class and its "
            f"sensors. {instead}"
        )
        return None
    notes.append(
        f"{unit.name} gave {found.power_kw:.0f} kW at the generator at full throttle, "
        f"{100 * found.power_kw / passport.generator_kw:.0f} % of its class: {found.readings} readings in "
        f"{found.minutes:.0f} min, from {found.first} to {found.last}."
    )
    if found.by_engine_speed:
        notes.append(
            f"{unit.name} sends no throttle position, so rated engine speed stands for full throttle."
        )
    if found.heating_kw and not heating:
        notes.append(
            f"{unit.name} was measured while heating a train with {found.heating_kw:.0f} kW. Without heating "
            "it may give that much more, which is not credited."
        )
    if found.earlier_kw:
        warnings.append(
            f"{unit.name} gave {found.earlier_kw:.0f} kW before {found.first}; only the days since are used."
        )
    if found.latest_kw:
        warnings.append(
            f"{unit.name} gave only {found.latest_kw:.0f} kW for part of {found.last}. Look at its alarms "
            "before you load it."
        )
    if (age := (setting.today - found.last).days) > _OLD_DAYS:
        warnings.append(f"{unit.name} was last measured {age} days ago.")
    return found


def _class_notes(locomotive: Locomotive) -> list[str]:
    passport, adhesion = locomotive.passport, locomotive.adhesion
    profile, notes = passport.profile, []
    if passport.curve:
        scaled = " It is scaled down by the share of power that is missing." * any(locomotive.sections)
        notes.append(f"The class curve is published ({passport.curve.source}).{scaled}")
    else:
        origin = "given by the class" if profile.drive_efficiency else "assumed"
        if not profile.drive_efficiency and profile.continuous_effort_kn and profile.continuous_speed_kmh:
            origin = "assumed from the class's continuous rating"
        continuous = passport.regime == CONTINUOUS and profile.continuous_effort_kn
        limit = continuous or profile.starting_effort_kn
        notes.append(
            f"The class curve is derived, not published: {passport.generator_kw:.0f} kW at each generator "
            f"and a drive efficiency of {100 * passport.efficiency:.0f} % at all speeds ({origin})"
            + (
                f", up to the {'continuous' if continuous else 'starting'} effort of {limit:g} kN."
                if limit
                else "."
            )
        )
    guessed = {
        *profile.assumed,
        *["generator_power_kw"] * (passport.generator_kw != profile.generator_power_kw),
    }
    used = ["mass_t"] if passport.curve else _RATINGS
    if assumed := [_RATINGS[key] for key in used if key in guessed]:
        notes.append(f"Assumed for this class, and not a maker's figures: {', '.join(assumed)}.")
    if locomotive.heating:
        notes.append(f"Train heating is taken to draw its full {locomotive.heating_kw:g} kW from traction.")
    notes.append(
        f"Adhesion limits the effort to {adhesion.formula()} ({adhesion.source}) of the weight of "
        f"{locomotive.mass_t:g} t, all on driven axles."
    )
    return notes
