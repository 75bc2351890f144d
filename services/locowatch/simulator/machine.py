"""A class profile as the constants that the physics needs."""

from dataclasses import dataclass

from locowatch.model.errors import ConfigError
from locowatch.model.profiles import ClassProfile

# Generator power against controller position. It joins the TEM TMH's two published points,
# 558 kW at 1372 rpm and 1200 kW at 1800 rpm.
POWER_EXPONENT = 1.735
# A partly saturated series motor's effort against its current.
EFFORT_EXPONENT = 1.3
GRAVITY = 9.81

_NEEDED = ("engine_power_kw", "motors", "mass_t", "max_speed_kmh")


@dataclass(frozen=True, slots=True)
class Machine:
    """One section. Speeds are in m/s, so that kN times speed is kW."""

    duty: str
    sections: int
    motors: int
    mass_t: float
    max_speed: float
    engine_kw: float
    idle_rpm: float
    rated_rpm: float
    generator_kw: float
    max_current_a: float
    max_voltage_v: float
    starting_kn: float
    continuous_kn: float
    efficiency: float
    """From the generator to the wheel rims."""
    heating_kw: float
    tank_l: float

    @classmethod
    def of(cls, profile: ClassProfile) -> "Machine":
        """What the profile leaves out is scaled from its engine and mass."""
        engine_kw, mass_t, max_kmh = profile.engine_power_kw, profile.mass_t, profile.max_speed_kmh
        if not (engine_kw and mass_t and max_kmh and profile.motors):
            missing = ", ".join(key for key in _NEEDED if not getattr(profile, key))
            raise ConfigError(f"class {profile.id!r} cannot be simulated without {missing}")
        generator_kw = profile.generator_power_kw or 0.83 * engine_kw
        starting_kn = profile.starting_effort_kn or 0.3 * GRAVITY * mass_t
        max_voltage_v = profile.generator_max_voltage_v or 750.0
        efficiency = 0.86
        if profile.continuous_effort_kn and profile.continuous_speed_kmh:
            at_rims_kw = profile.continuous_effort_kn * profile.continuous_speed_kmh / 3.6
            efficiency = min(max(at_rims_kw / generator_kw, 0.75), 0.92)
        return cls(
            duty=profile.duty,
            sections=profile.sections,
            motors=profile.motors,
            mass_t=mass_t,
            max_speed=max_kmh / 3.6,
            engine_kw=engine_kw,
            idle_rpm=profile.idle_speed_rpm or 600.0,
            rated_rpm=profile.rated_speed_rpm or 1800.0,
            generator_kw=generator_kw,
            max_current_a=profile.generator_max_current_a or 2800 * generator_kw / max_voltage_v,
            max_voltage_v=max_voltage_v,
            starting_kn=starting_kn,
            continuous_kn=profile.continuous_effort_kn or 0.6 * starting_kn,
            efficiency=efficiency,
            heating_kw=profile.heating_power_kw or 0.0,
            tank_l=profile.tank_l or 2.5 * engine_kw,
        )
