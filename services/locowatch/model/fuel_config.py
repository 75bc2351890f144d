"""Tanks, prices and norms."""

from datetime import date
from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from locowatch.model.base import Strict, suggestion
from locowatch.model.fleet import Fleet, Unit
from locowatch.model.section import Section
from locowatch.model.tank_config import TankConfig
from locowatch.model.yamlfile import YamlFile

# 74.1 t per TJ at 43.0 MJ per kg: the defaults for diesel oil in the IPCC's 2006 guidelines.
IPCC_CO2_KG_PER_KG = 3.1863

_PLAIN_TANK = TankConfig()
_Price = Annotated[float, Field(gt=0, le=100_000)]


class NormConfig(Strict):
    """The defaults of s, r and t are those of the 2TE10M in Juraška and Magyla (2004)."""

    kg_per_10000_tkm: PositiveFloat | None = None
    """A flat norm, in place of the formulas."""
    s: NonNegativeFloat = 4.1
    r: PositiveFloat = 9.4
    t: NonNegativeFloat = 4700
    """With s and r, from the locomotive's fuel passport."""
    factor: float = Field(1, ge=0.2, le=5)
    """The product of the coefficients for the line's profile, the weather and the wagons' load."""
    axle_load_t: float = Field(17.5, ge=3, le=40)
    idle_kg_h: NonNegativeFloat = 0
    """What the whole locomotive may burn while it coasts or stands."""


class WasteConfig(Strict):
    """Engineering defaults."""

    idle_minutes: float = Field(20, ge=10, le=1440)
    """The part of each spell of idling that is no waste."""
    keep_running_below_c: float = Field(-20, ge=-60, le=30)
    """Below this no idling is waste. From the tank's `cold_below_c` down, a growing share is allowed."""
    margin_pct: float = Field(5, ge=0, le=100)
    """By how much a trip must exceed its norm, or a unit its class, to be listed."""


class SlipConfig(Strict):
    window_hours: float = Field(3, gt=0, le=48)
    """How far a slip's time may lie from its refuel."""
    tolerance_l: NonNegativeFloat = 30
    tolerance_pct: float = Field(3, ge=0, le=50)
    """A slip agrees within the largest of these two and twice the gauge's standard error."""


class FuelConfig(Section):
    tanks: dict[str, TankConfig] = Field(default_factory=dict)
    """By "default", class id or unit id. Each key that a unit's entry leaves out comes from the wider one."""
    price_per_l: _Price | dict[date, _Price] | None = None
    """One price, or each by the date from which it holds. Without it, reports show no money."""
    currency: str = Field("EUR", min_length=1, max_length=8)
    co2_kg_per_kg: float = Field(IPCC_CO2_KG_PER_KG, ge=0, le=10)
    norms: dict[str, NormConfig] = Field(default_factory=dict)
    """By "default", class id or unit id. The narrowest entry holds."""
    waste: WasteConfig = WasteConfig()
    slips: SlipConfig = SlipConfig()
    mail_on_day: int | None = Field(None, ge=1, le=28)
    """The day of the month on which the last month's report is sent."""

    @property
    def prices(self) -> list[tuple[date, float]]:
        """Each with its first day, oldest first."""
        if isinstance(self.price_per_l, dict):
            return sorted(self.price_per_l.items())
        return [(date.min, self.price_per_l)] if self.price_per_l else []

    def price_on(self, day: date) -> float | None:
        return next((price for since, price in reversed(self.prices) if since <= day), None)

    def norm(self, unit: Unit) -> NormConfig | None:
        names = (unit.id, unit.profile.id, "default")
        return next((self.norms[name] for name in names if name in self.norms), None)

    def tank(self, unit: Unit) -> TankConfig:
        tank = _PLAIN_TANK
        for name in ("default", unit.profile.id, unit.id):
            if given := self.tanks.get(name):
                tank = tank.model_copy(update={key: getattr(given, key) for key in given.model_fields_set})
        return tank

    def check(self, fleet: Fleet, file: YamlFile) -> None:
        known = {"default", *fleet.profiles, *fleet.units}
        for key, names in (("tanks", self.tanks), ("norms", self.norms)):
            for name in names:
                if name not in known:
                    problem = f"{name!r} is no class or unit; {suggestion(name, known)}"
                    raise file.error(("fuel", key, name), problem)
