"""Tractive effort, load tables, stall risk and power demand, as JSON, CSV or xlsx."""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, TypeVar

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic import BaseModel

from locowatch.reports.spreadsheets import FileFormat, Sheet
from locowatch.reports.traction import sheets
from locowatch.reports.traction.lines import pasted_line
from locowatch.reports.traction.recorded import depot_setting
from locowatch.traction.characteristic import Characteristic, characteristic
from locowatch.traction.demand import Demand, power_demand
from locowatch.traction.questions import DemandQuestion, Question, RatingQuestion, StallQuestion
from locowatch.traction.rating import Rating, rating
from locowatch.traction.stall import StallRisk, stall_risk
from locowatch.traction.subject import Setting
from locowatch.web.backend import Backend
from locowatch.web.dependencies import System
from locowatch.web.i18n import _
from locowatch.web.reporting import REPORT_ROUTE, download

_Found = TypeVar("_Found", Characteristic, Rating, StallRisk, Demand)

router = APIRouter(tags=["traction"])


class _Formatted(BaseModel):
    format: Literal["json", "csv", "xlsx"] = "json"


class EffortQuery(_Formatted, Question): ...


class RatingQuery(_Formatted, RatingQuestion): ...


class StallQuery(_Formatted, StallQuestion): ...


class DemandQuery(_Formatted, DemandQuestion): ...


def setting_for(backend: Backend, unit: str | None) -> Setting:
    site = backend.site()
    if unit and unit not in site.fleet.units:
        raise HTTPException(404, _("No locomotive is registered under this id."))
    return depot_setting(site, backend.ledger, backend.clock())


def _send(
    topic: str,
    found: _Found,
    form: FileFormat | Literal["json"],
    tabulate: Callable[[_Found], Sequence[Sheet]],
) -> _Found | Response:
    if form == "json":
        return found
    return download(f"{topic}-{(found.about.units or [found.about.class_id])[0]}", form, tabulate(found))


@router.get("/traction/effort", response_model=Characteristic, **REPORT_ROUTE)
def traction_effort(backend: System, query: Annotated[EffortQuery, Query()]) -> Characteristic | Response:
    """One section's effort against speed, as measured and as its class has it."""
    found = characteristic(setting_for(backend, query.unit), query)
    return _send("effort", found, query.format, sheets.characteristic_sheets)


@router.get("/traction/rating", response_model=Rating, **REPORT_ROUTE)
def traction_rating(backend: System, query: Annotated[RatingQuery, Query()]) -> Rating | Response:
    """The permitted train mass by gradient and speed. It does not replace a railway's approved tables."""
    found = rating(setting_for(backend, query.unit), query)
    return _send("rating", found, query.format, sheets.rating_sheets)


@router.get("/traction/stall", response_model=StallRisk, **REPORT_ROUTE)
def traction_stall(backend: System, query: Annotated[StallQuery, Query()]) -> StallRisk | Response:
    """The chance of holding speed on a climb, and the heaviest train at a chosen risk."""
    found = stall_risk(setting_for(backend, query.unit), query)
    return _send("stall", found, query.format, sheets.stall_sheets)


@router.get("/traction/demand", response_model=Demand, **REPORT_ROUTE)
def traction_demand(backend: System, query: Annotated[DemandQuery, Query()]) -> Demand | Response:
    """The power that a duty needs, and the unit's recorded load."""
    found = power_demand(setting_for(backend, query.unit), query, pasted_line(query.line))
    return _send("demand", found, query.format, sheets.demand_sheets)
