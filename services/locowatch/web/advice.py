"""What to do about a stored alarm."""

from sqlalchemy import RowMapping

from locowatch.diagnostics.advice import Advice
from locowatch.model.profiles import ClassProfile
from locowatch.site import Site


def profile_for(site: Site, alarm: RowMapping) -> ClassProfile:
    """An alarm outlives its unit's registration, and is then taken to be any diesel's."""
    unit = site.fleet.units.get(alarm["unit"])
    return unit.profile if unit else site.fleet.profiles["generic"]


def advice_for(site: Site, alarm: RowMapping) -> Advice:
    return site.rulebook.advice(alarm["code"], profile_for(site, alarm))
