"""The units' standings in the order of the fleet board."""

from collections.abc import Sequence

from locowatch.model.alarm import SEVERITIES, VERDICTS
from locowatch.model.fleet import Fleet, Unit
from locowatch.store.queries.standings import Standing, read_standings
from locowatch.web.backend import Backend


def fleet_standings(backend: Backend) -> list[Standing]:
    """Every registered unit, worst first."""
    units = list(backend.site().fleet.units.values())
    with backend.ledger.read() as tx:
        return sorted(read_standings(tx, units, backend.clock()), key=_urgency)


def sections_together(standings: Sequence[Standing]) -> list[Standing]:
    """Moves each locomotive's other sections up to its first, since they run or stand as one."""
    locomotives: dict[tuple[str | None, str], list[Standing]] = {}
    for each in standings:
        locomotives.setdefault((each.unit.group, "" if each.unit.group else each.unit.id), []).append(each)
    return [each for sections in locomotives.values() for each in sections]


def sections_of(fleet: Fleet) -> dict[str, list[Unit]]:
    """By group, in the order of the config."""
    groups: dict[str, list[Unit]] = {}
    for unit in fleet.units.values():
        if unit.group:
            groups.setdefault(unit.group, []).append(unit)
    return groups


def unit_standing(backend: Backend, unit: Unit) -> Standing:
    with backend.ledger.read() as tx:
        return read_standings(tx, [unit], backend.clock())[0]


def _urgency(standing: Standing) -> tuple[int, int, bool, str, str]:
    """By verdict, then by severity; a unit that cannot be judged comes before those known to be well."""
    severity = max((SEVERITIES.index(alarm["severity"]) for alarm in standing.alarms), default=-1)
    verdict = VERDICTS.index(standing.verdict or "run")
    return -verdict, -severity, standing.current, standing.unit.name.casefold(), standing.unit.id
