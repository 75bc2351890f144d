"""The engine power that a duty needs (Široký), beside what the unit has been asked for."""

from dataclasses import dataclass

from locowatch.model.errors import InputError
from locowatch.traction.effort import GENERATOR_EFFICIENCY, GRAVITY
from locowatch.traction.line import CURVE_RESISTANCE, Line, Ruling, ruling_gradient
from locowatch.traction.load_profile import LoadProfile, load_profile
from locowatch.traction.questions import DemandQuestion
from locowatch.traction.subject import About, Setting, find_subject

# Tonnes, km/h and m/s², for a question that gives none.
_TYPICAL = {"passenger": (400, 80, 0.1), "freight": (3000, 40, 0.02), "shunting": (600, 20, 0.1)}
_OTHER = (1000, 60, 0.03)
_GRADIENT_PERMILLE = 3
_AUXILIARY_SHARE = 0.08


@dataclass(frozen=True)
class Power:
    """At one speed. The first three parts are at the wheel rims, and add up to `traction_kw`."""

    speed_kmh: float
    resistance_kw: float
    gradient_kw: float
    acceleration_kw: float
    traction_kw: float
    losses_kw: float
    auxiliary_kw: float
    supply_kw: float
    total_kw: float
    effort_kn: float
    available_kn: float
    distance_m: float | None
    """To reach the speed from rest. Null with no acceleration."""


@dataclass(frozen=True)
class Demand:
    about: About
    mass_t: float
    gradient_permille: float
    speed_kmh: float
    acceleration_ms2: float
    ruling: Ruling | None
    installed_kw: float | None
    """Of all the sections' engines."""
    enough: bool
    verdict: str
    rows: list[Power]
    """The last is at the speed that was asked for."""
    load_profile: LoadProfile | None


def power_demand(setting: Setting, question: DemandQuestion, line: Line | None = None) -> Demand:
    """`line` is the question's line profile, read."""
    subject = find_subject(setting, question, all_out=True)
    locomotive, about, passport = subject.locomotive, subject.about, subject.locomotive.passport
    profile = passport.profile
    typical_t, typical_kmh, typical_ms2 = _TYPICAL.get(profile.duty, _OTHER)
    speed = question.speed_kmh or min(typical_kmh, passport.top_kmh)
    if speed > passport.top_kmh:
        raise InputError(f"speed_kmh: {about.name} runs at most {passport.top_kmh:g} km/h")
    mass, acceleration = _given(question.mass_t, typical_t), _given(question.acceleration_ms2, typical_ms2)
    ruling = ruling_gradient(line, question.window_m, question.direction) if line else None
    gradient = (
        max(ruling.gradient_permille, 0) if ruling else _given(question.gradient_permille, _GRADIENT_PERMILLE)
    )
    installed = (profile.engine_power_kw or 0) * about.sections
    own_auxiliary = about.sections * (profile.auxiliary_power_kw or 0) or _AUXILIARY_SHARE * installed
    auxiliary, supply = (
        _given(question.auxiliary_kw, own_auxiliary),
        _given(question.supply_kw, locomotive.heating_kw),
    )
    generator = GENERATOR_EFFICIENCY if passport.generator_kw else 1
    total_t = mass + locomotive.mass_t

    def power_at(kmh: float) -> Power:
        forces = (
            float(locomotive.resistance_kn(kmh) + mass * subject.train.resistance.at(kmh) / 100),
            total_t * GRAVITY * gradient / 1000,
            total_t * (1 + question.rotating_mass_pct / 100) * acceleration,
        )
        parts = [force * kmh / 3.6 for force in forces]
        traction = sum(parts)
        losses = (traction / passport.efficiency + supply) / generator - traction - supply
        total = traction + losses + auxiliary + supply
        figures = *parts, traction, losses, auxiliary, supply, total, sum(forces), locomotive.effort_kn(kmh)
        resistance, climb, gain, traction, losses, aux, train, total, effort, available = (
            round(float(figure), 1) for figure in figures
        )
        distance = round((kmh / 3.6) ** 2 / (2 * acceleration), 1) if acceleration >= 1e-6 else None
        return Power(
            kmh, resistance, climb, gain, traction, losses, aux, train, total, effort, available, distance
        )

    step = 5 if speed <= 20 else 10 if speed <= 120 else 20
    rows = [power_at(kmh) for kmh in (*(each for each in range(step, 400, step) if each < speed), speed)]
    enough, verdict = _judge(rows, installed)
    guessed = question.auxiliary_kw is None and not profile.auxiliary_power_kw
    about.notes.append(
        f"Assumed: {question.rotating_mass_pct:g} % more mass for turning parts, and an efficiency of "
        f"{100 * passport.efficiency:.0f} % in the drive"
        + (f" and {100 * generator:.0f} % in the generator" if generator < 1 else "")
        + (
            f"; auxiliaries take {100 * _AUXILIARY_SHARE:.0f} % of the engine."
            if guessed and installed
            else "."
        )
    )
    if ruling:
        about.notes.append(
            f"The ruling gradient is the steepest mean over {1000 * (ruling.to_km - ruling.from_km):.0f} m. "
            f"A curve is assumed to add {CURVE_RESISTANCE}/R ‰, and a line that only falls counts as level."
        )
    measured = locomotive.sections[0]
    recorded = load_profile(subject.days, round(measured.power_kw if measured else passport.generator_kw))
    installed_kw = installed or None
    return Demand(
        about, mass, gradient, speed, acceleration, ruling, installed_kw, enough, verdict, rows, recorded
    )


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


def _judge(rows: list[Power], installed_kw: float) -> tuple[bool, str]:
    needed = f"The duty needs {rows[-1].total_kw:.0f} kW"
    needed += f" of the {installed_kw:.0f} kW installed" if installed_kw else ""
    if short := next((row for row in rows if row.effort_kn > row.available_kn), None):
        return False, (
            f"{needed}. At {short.speed_kmh:g} km/h it takes {short.effort_kn:.0f} kN, and the locomotive "
            f"gives {short.available_kn:.0f}."
        )
    if 0 < installed_kw < rows[-1].total_kw:
        return False, f"{needed}."
    return True, f"{needed}, and the effort is enough at each speed."
