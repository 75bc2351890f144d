"""Early warning as the API and the page both show it."""

from dataclasses import dataclass

from sqlalchemy import RowMapping

from locowatch.diagnostics.trends.indicators import Indicator, shipped_indicators
from locowatch.diagnostics.trends.outlook import Picture
from locowatch.diagnostics.trends.peers import Standing, standing
from locowatch.model.fleet import Unit
from locowatch.model.signals import Signal
from locowatch.store.queries.trends import find_outlooks, find_signatures
from locowatch.web.backend import Backend


@dataclass(frozen=True)
class UnitTrend:
    name: str
    indicator: Indicator
    signal: Signal
    outlook: RowMapping | None = None
    """None until a working day with all its signals has been judged."""
    picture: Picture | None = None
    in_class: Standing | None = None


def unit_trends(backend: Backend, unit: Unit) -> list[UnitTrend]:
    fleet = backend.site().fleet
    peers = [
        each.id for each in fleet.units.values() if each.profile.id == unit.profile.id and each.id != unit.id
    ]
    trends = []
    with backend.ledger.read() as tx:
        outlooks = find_outlooks(tx, unit.id)
        for name, indicator in shipped_indicators().items():
            picture = in_class = None
            if outlook := outlooks.get(name):
                picture = outlook["picture"] and Picture(**outlook["picture"])
                others = find_signatures(tx, peers, name, outlook["as_of_ms"])
                in_class = standing(indicator, outlook["signature"], others)
            trends.append(
                UnitTrend(name, indicator, fleet.catalogue[indicator.signal], outlook, picture, in_class)
            )
    return trends
