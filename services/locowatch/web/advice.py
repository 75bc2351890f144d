"""What to do about a stored alarm."""

from sqlalchemy import RowMapping

from locowatch.diagnostics.advice import Advice
from locowatch.site import Site


def advice_for(site: Site, alarm: RowMapping) -> Advice:
    """An alarm outlives its unit's registration, and then gets the advice for any diesel."""
    unit = site.fleet.units.get(alarm["unit"])
    return site.rulebook.advice(alarm["code"], unit.profile if unit else site.fleet.profiles["generic"])
