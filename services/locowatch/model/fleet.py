"""The fleet, with every reference of its config resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from locowatch.model.base import suggestion
from locowatch.model.errors import InputError
from locowatch.model.profiles import ClassProfile
from locowatch.model.signals import Catalogue, builtin_catalogue


@dataclass(frozen=True)
class Depot:
    id: str = "main"
    name: str = "Main depot"
    zone: ZoneInfo = field(default_factory=lambda: ZoneInfo("UTC"))


@dataclass(frozen=True)
class Unit:
    """One section or engine of a locomotive."""

    id: str
    name: str
    profile: ClassProfile
    """Its class, with the unit's own limits and tank size already in place."""
    depot: Depot = field(default_factory=Depot)
    group: str | None = None
    """The name shared by the sections of one locomotive."""


@dataclass(frozen=True)
class Fleet:
    units: Mapping[str, Unit]
    depots: Mapping[str, Depot]
    profiles: Mapping[str, ClassProfile]
    catalogue: Catalogue = field(default_factory=builtin_catalogue)

    def unit(self, unit_id: str) -> Unit:
        """For an id that somebody has typed."""
        if unit_id not in self.units:
            hint = f"; {suggestion(unit_id, self.units)}" if self.units else ""
            raise InputError(f"unknown unit {unit_id!r}{hint}")
        return self.units[unit_id]
