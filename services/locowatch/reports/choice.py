"""The units that a report is about, from what a user typed."""

from typing import NamedTuple

from locowatch.model.base import suggestion
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.fleet import Fleet, Unit
from locowatch.model.profiles import find_profile

WHOLE_FLEET = "Whole fleet"


class Choice(NamedTuple):
    units: tuple[Unit, ...]
    subject: str


def choose_units(fleet: Fleet, units: str = "", class_name: str = "", depot: str = "") -> Choice:
    """`units` lists ids or groups, with commas."""
    chosen, names = list(fleet.units.values()), []
    if wanted := [name.strip() for name in units.split(",") if name.strip()]:
        known = {*fleet.units, *(unit.group for unit in chosen if unit.group)}
        for name in wanted:
            if name not in known:
                raise InputError(f"unknown unit {name!r}; {suggestion(name, known)}")
        chosen = [unit for unit in chosen if unit.id in wanted or unit.group in wanted]
        names += [fleet.units[name].name if name in fleet.units else name for name in wanted]
    if class_name:
        try:
            profile = find_profile(class_name, fleet.profiles)
        except ConfigError as error:
            raise InputError(str(error)) from None
        chosen = [unit for unit in chosen if unit.profile.id == profile.id]
        names.append(profile.name)
    if depot:
        if depot not in fleet.depots:
            raise InputError(f"unknown depot {depot!r}; {suggestion(depot, fleet.depots)}")
        chosen = [unit for unit in chosen if unit.depot.id == depot]
        names.append(fleet.depots[depot].name)
    return Choice(tuple(chosen), ", ".join(names) or WHOLE_FLEET)
