"""What routes ask for: the running system, a unit or an alarm by its id, a page and a period."""

import re
from typing import Annotated, NamedTuple

from fastapi import Depends, HTTPException, Query, Request
from sqlalchemy import RowMapping

from locowatch.model.base import ID_PATTERN
from locowatch.model.errors import InputError
from locowatch.model.fleet import Unit
from locowatch.model.times import MAX_TIME_MS, parse_iso
from locowatch.store.queries.alarms import find_alarm
from locowatch.store.queries.paging import Window
from locowatch.web.backend import Backend
from locowatch.web.i18n import _

MAX_LIMIT = 1000
MAX_OFFSET = 1_000_000_000


async def backend_of(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


System = Annotated[Backend, Depends(backend_of)]


async def _unit(unit_id: str, backend: System) -> Unit:
    if (unit := backend.site().fleet.units.get(unit_id)) is None:
        raise HTTPException(404, _("No locomotive is registered under this id."))
    return unit


def _alarm(alarm_id: str, backend: System) -> RowMapping:
    if re.fullmatch(ID_PATTERN, alarm_id):
        with backend.ledger.read() as tx:
            if (row := find_alarm(tx, alarm_id)) is not None:
                return row
    raise HTTPException(404, _("There is no alarm with this id."))


async def _window(
    limit: Annotated[int, Query(ge=1, le=MAX_LIMIT)] = 100,
    offset: Annotated[int, Query(ge=0, le=MAX_OFFSET)] = 0,
) -> Window:
    return Window(limit, offset)


class Period(NamedTuple):
    start_ms: int | None
    stop_ms: int | None


_Time = Annotated[str | None, Query(max_length=64, description="ISO 8601; UTC unless it names a zone.")]


async def _period(start: _Time = None, end: _Time = None) -> Period:
    start_ms, stop_ms = _parse_time("start", start), _parse_time("end", end)
    if start_ms is not None and stop_ms is not None and start_ms >= stop_ms:
        raise InputError("start must be before end")
    return Period(start_ms, stop_ms)


def _parse_time(name: str, text: str | None) -> int | None:
    if text is None:
        return None
    try:
        time_ms = parse_iso(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not 0 <= time_ms <= MAX_TIME_MS:
        raise InputError(f"{name}: the time must lie between 1970 and 2200")
    return time_ms


KnownUnit = Annotated[Unit, Depends(_unit)]
KnownAlarm = Annotated[RowMapping, Depends(_alarm)]
Paging = Annotated[Window, Depends(_window)]
During = Annotated[Period, Depends(_period)]
UnitFilter = Annotated[str | None, Query(pattern=ID_PATTERN, description="A unit's id.")]
