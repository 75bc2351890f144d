"""Fuel reports as JSON, CSV or xlsx, and the import of slips and trip sheets."""

from typing import Annotated, get_args

from fastapi import APIRouter, Query, Response

from locowatch.fuel.periods import Per
from locowatch.model.errors import InputError
from locowatch.reports.fuel import sheets
from locowatch.reports.fuel.account import Account, By, account_report
from locowatch.reports.fuel.comparison import Comparison
from locowatch.reports.fuel.events import Event, EventKind, list_events
from locowatch.reports.fuel.importing import Imported
from locowatch.reports.fuel.scope import Scope, choose
from locowatch.reports.fuel.slips import Deliveries, slip_report
from locowatch.reports.fuel.trips import Trips, trip_report
from locowatch.reports.fuel.waste import Waste, waste_report
from locowatch.reports.spreadsheets import FileFormat, Sheet
from locowatch.store.fuel_records import Kind
from locowatch.store.queries.paging import Window
from locowatch.web.api.shapes import Page, page_of
from locowatch.web.auth import TECHNICIAN, Principal
from locowatch.web.dependencies import KnownUnit, Paging, System
from locowatch.web.fuel_requests import Against, Chosen, Sent
from locowatch.web.reporting import REPORT_ROUTE, Format, download

_EVENTS_IN_A_FILE = Window(100_000)

router = APIRouter(tags=["fuel"])


def _download(topic: str, scope: Scope, form: FileFormat, *tables: Sheet) -> Response:
    return download(scope.file_stem(topic), form, tables)


@router.get("/fuel/report", response_model=Account, **REPORT_ROUTE)
def fuel_report(
    backend: System, scope: Chosen, by: By = "unit", per: Per = "period", form: Format = "json"
) -> Account | Response:
    """The account and the measures. The workbook also holds the waste, slips and trips."""
    with backend.ledger.read() as tx:
        account = account_report(tx, scope, by, per)
        if form == "json":
            return account
        tables = sheets.workbook(tx, scope, account) if form == "xlsx" else [sheets.account_sheet(account)]
    return _download("report", scope, form, *tables)


@router.get("/fuel/waste", response_model=Waste, **REPORT_ROUTE)
def fuel_waste(backend: System, scope: Chosen, form: Format = "json") -> Waste | Response:
    with backend.ledger.read() as tx:
        found = waste_report(tx, scope)
    return found if form == "json" else _download("waste", scope, form, sheets.waste_sheet(found))


@router.get("/fuel/slips", response_model=Deliveries, **REPORT_ROUTE)
def fuel_slips(backend: System, scope: Chosen, form: Format = "json") -> Deliveries | Response:
    with backend.ledger.read() as tx:
        found = slip_report(tx, scope)
    return found if form == "json" else _download("slips", scope, form, sheets.slip_sheet(found))


@router.get("/fuel/trips", response_model=Trips, **REPORT_ROUTE)
def fuel_trips(backend: System, scope: Chosen, form: Format = "json") -> Trips | Response:
    with backend.ledger.read() as tx:
        found = trip_report(tx, scope)
    return found if form == "json" else _download("trips", scope, form, sheets.trip_sheet(found))


@router.get("/fuel/comparison", response_model=Comparison, **REPORT_ROUTE)
def fuel_comparison(
    backend: System, scope: Chosen, against: Against, form: Format = "json"
) -> Comparison | Response:
    """The chosen units and period against those named `before`, or against `baseline`."""
    found = against.compare(backend, scope)
    return found if form == "json" else _download("comparison", scope, form, sheets.comparison_sheet(found))


@router.get("/locomotives/{unit_id}/fuel/events", response_model=Page[Event], **REPORT_ROUTE)
def fuel_events(
    backend: System,
    unit: KnownUnit,
    window: Paging,
    period: Annotated[str, Query(max_length=40)] = "",
    kind: Annotated[list[EventKind] | None, Query()] = None,
    form: Format = "json",
) -> Page[Event] | Response:
    """Newest first. A file holds all of them."""
    scope = choose(backend.site(), backend.clock(), period, unit.id)
    with backend.ledger.read() as tx:
        wanted = window if form == "json" else _EVENTS_IN_A_FILE
        events, total = list_events(tx, scope, unit, kind or get_args(EventKind), wanted)
    if form == "json":
        return page_of(events, total, window)
    if total > len(events):
        raise InputError(f"a file holds {wanted.limit:,} events at most; ask for a shorter period")
    return _download(f"events-{unit.id}", scope, form, sheets.event_sheet(scope, events))


@router.post("/fuel/{kind}")
def import_fuel_records(
    who: Annotated[Principal, TECHNICIAN], backend: System, kind: Kind, sent: Sent
) -> Imported:
    """A CSV or xlsx file of slips or trips. A second import doubles nothing."""
    return sent.take_in(backend, kind, who)
