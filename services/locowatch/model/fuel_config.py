"""Tanks, prices and norms."""

from pydantic import Field

from locowatch.model.base import suggestion
from locowatch.model.fleet import Fleet, Unit
from locowatch.model.section import Section
from locowatch.model.tank_config import TankConfig
from locowatch.model.yamlfile import YamlFile

_PLAIN_TANK = TankConfig()


class FuelConfig(Section):
    tanks: dict[str, TankConfig] = Field(default_factory=dict)
    """By "default", class id or unit id. Each key that a unit's entry leaves out comes from the wider one."""

    def tank(self, unit: Unit) -> TankConfig:
        tank = _PLAIN_TANK
        for name in ("default", unit.profile.id, unit.id):
            if given := self.tanks.get(name):
                tank = tank.model_copy(update={key: getattr(given, key) for key in given.model_fields_set})
        return tank

    def check(self, fleet: Fleet, file: YamlFile) -> None:
        known = {"default", *fleet.profiles, *fleet.units}
        for name in self.tanks:
            if name not in known:
                problem = f"{name!r} is no class or unit; {suggestion(name, known)}"
                raise file.error(("fuel", "tanks", name), problem)
