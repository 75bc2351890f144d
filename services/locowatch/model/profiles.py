"""Class profiles: what a type of locomotive is, as data."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import Field, PositiveFloat

from locowatch.model.base import Id, Label, Strict, suggestion
from locowatch.model.errors import ConfigError
from locowatch.model.traction_curves import EffortCurve, Resistance
from locowatch.model.yamlfile import YamlFile, load_yaml


class ClassProfile(Strict):
    """One section with one engine. A figure that is not known is left out, and what needs it stays off."""

    id: Id
    name: Label
    duty: Literal["passenger", "freight", "shunting", "general"] = "general"
    engine: str | None = None
    engine_power_kw: PositiveFloat | None = None
    idle_speed_rpm: PositiveFloat | None = None
    rated_speed_rpm: PositiveFloat | None = None
    drive: Literal["ac-dc", "ac-ac"] | None = None
    motors: int = Field(0, ge=0, le=6)
    sections: int = Field(1, ge=1, le=4)
    mass_t: PositiveFloat | None = None
    max_speed_kmh: PositiveFloat | None = None
    starting_effort_kn: PositiveFloat | None = None
    continuous_effort_kn: PositiveFloat | None = None
    continuous_speed_kmh: PositiveFloat | None = None
    generator_power_kw: PositiveFloat | None = None
    """Traction power at the generator at full throttle."""
    generator_max_current_a: PositiveFloat | None = None
    generator_max_voltage_v: PositiveFloat | None = None
    heating_power_kw: PositiveFloat | None = None
    auxiliary_power_kw: PositiveFloat | None = None
    """What fans, pumps and the compressor take from the engine at full load."""
    drive_efficiency: float | None = Field(None, ge=0.5, le=1)
    """From the generator to the wheel rims."""
    effort_curves: dict[Id, EffortCurve] = Field(default_factory=dict)
    """Published tractive effort by regime, the default regime first. Without one, a curve is derived."""
    resistance: Resistance | None = None
    """The locomotive's own running resistance."""
    max_train_mass_t: PositiveFloat | None = None
    """Where load tables stop."""
    tank_l: PositiveFloat | None = None
    assumed: tuple[str, ...] = ()
    """The keys above that hold engineering defaults and not published figures."""
    limits: dict[str, float] = Field(default_factory=dict)
    """Alarm limits that differ from the rules' defaults."""

    def adjusted(self, limits: Mapping[str, float], tank_l: float | None = None) -> "ClassProfile":
        """With what one fleet or one unit sets differently."""
        if not limits and tank_l is None:
            return self
        return self.model_copy(update={"limits": {**self.limits, **limits}, "tank_l": tank_l or self.tank_l})


@cache
def builtin_profiles() -> Mapping[str, ClassProfile]:
    files = sorted(Path(__file__).with_name("classes").glob("*.yaml"))
    return {profile.id: profile for profile in (load_yaml(file, ClassProfile) for file in files)}


def find_profile(name: str, profiles: Mapping[str, ClassProfile] | None = None) -> ClassProfile:
    """By id, or as people write a class: TEP-70M and ČME3M find `tep70m` and `cme3m`."""
    profiles = builtin_profiles() if profiles is None else profiles
    if name in profiles:
        return profiles[name]
    for profile in profiles.values():
        if _plain(name) in (_plain(profile.id), _plain(profile.name)):
            return profile
    raise ConfigError(f"unknown class {name!r}; {suggestion(name, profiles)}")


def load_profile(path: Path) -> ClassProfile:
    """A user's class file. With `extends: CLASS` it lists only what differs from a built-in class."""
    file = YamlFile(path)
    if isinstance(file.content, dict) and (parent_name := file.content.pop("extends", None)):
        try:
            parent = find_profile(str(parent_name))
        except ConfigError as error:
            raise file.error(("extends",), str(error)) from None
        own = file.content
        inherited = parent.model_dump() | {"assumed": [key for key in parent.assumed if key not in own]}
        file.content = inherited | own
        if isinstance(own.get("limits"), dict):
            file.content["limits"] = parent.limits | own["limits"]
    return file.validate(ClassProfile)


def is_class_file(name_or_path: str) -> bool:
    return name_or_path.lower().endswith((".yaml", ".yml"))


def resolve_profile(name_or_path: str, folder: Path = Path()) -> ClassProfile:
    """What `--class` and an agent's `class` take: a built-in class or the path of a class file."""
    if is_class_file(name_or_path):
        return load_profile(folder / name_or_path)
    return find_profile(name_or_path)


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))
