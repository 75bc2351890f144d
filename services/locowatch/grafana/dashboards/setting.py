"""What the dashboards take from a fleet config."""

from collections.abc import Mapping
from dataclasses import dataclass

from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.model.fleet_config import FleetConfig
from locowatch.model.profiles import builtin_profiles
from locowatch.model.signals import Catalogue, builtin_catalogue
from locowatch.site import Site


@dataclass(frozen=True)
class Setting:
    console_url: str
    timezone: str
    catalogue: Catalogue
    class_limits: Mapping[str, Mapping[str, float]]
    unit_limits: Mapping[str, Mapping[str, float]]
    """Only those that differ from the unit's class."""

    @classmethod
    def of(cls, site: Site | None) -> "Setting":
        config = site.config if site else FleetConfig.model_construct()
        book = site.rulebook if site else load_rulebook()
        profiles = site.fleet.profiles if site else builtin_profiles()
        by_class = {name: book.limits(profile) for name, profile in profiles.items()}
        by_unit = {
            unit.id: {
                name: value
                for name, value in book.limits(unit.profile).items()
                if value != by_class[unit.profile.id].get(name)
            }
            for unit in (site.fleet.units.values() if site else ())
        }
        catalogue = site.fleet.catalogue if site else builtin_catalogue()
        return cls(config.web.url, config.timezone, catalogue, by_class, by_unit)
