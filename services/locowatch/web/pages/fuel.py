"""The fuel account of the fleet and of a unit, waste, slips, trips, and before and after."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from locowatch.fuel.periods import Period
from locowatch.model.errors import InputError
from locowatch.reports.fuel.account import MEASURES, By, Figures, arrange
from locowatch.reports.fuel.events import list_events
from locowatch.reports.fuel.scope import Scope, choose, today
from locowatch.reports.fuel.slips import STATUSES, slip_report
from locowatch.reports.fuel.totals import Totals, read_totals
from locowatch.reports.fuel.trips import trip_report
from locowatch.reports.fuel.waste import KINDS, waste_report
from locowatch.store.fuel_records import Kind
from locowatch.store.queries.fuel import latest_day
from locowatch.store.queries.paging import Window
from locowatch.web.auth import TECHNICIAN, VIEWER, Principal, Role
from locowatch.web.dependencies import MAX_OFFSET, KnownUnit, System
from locowatch.web.fuel_chart import bar_chart
from locowatch.web.fuel_requests import Against, Chosen, Sent
from locowatch.web.i18n import _
from locowatch.web.places import Gazetteer
from locowatch.web.rendering import Section, render

_PAGE_SIZE = 100
_CHOICE = ("period", "unit", "class", "depot")
_EVENTS = {"tank": ("refuel", "drain"), "idle": ("idle",), "stop": ("stop",)}
_USES = {
    "traction_l": _("Traction"),
    "heating_l": _("Train heating"),
    "idle_l": _("Idling"),
    "unsplit_l": _("Use unknown"),
}
_Offset = Annotated[int, Query(ge=0, le=MAX_OFFSET)]
_Word = Annotated[str, Query(max_length=40)]

router = APIRouter()
SECTION = Section("fuel", _("Fuel"), "/fuel")


@router.get("/fuel", dependencies=[VIEWER])
def overview_page(request: Request, backend: System, scope: Chosen, by: By = "unit") -> Response:
    with backend.ledger.read() as tx:
        totals = read_totals(tx, scope, scope.period.chart_step)
        account = arrange(scope, totals, by, "period")
        latest = latest_day(tx, scope.ids) if account.total.burnt_l is None else None
    newest = (
        Period.month_of(latest) if latest and not scope.period.first <= latest <= scope.period.last else None
    )
    return _page(request, "fuel.html", scope, report=account, newest=newest, **_over_time(scope, totals))


@router.get("/fuel/units/{unit_id}", dependencies=[VIEWER])
def unit_page(
    request: Request,
    backend: System,
    unit: KnownUnit,
    period: _Word = "",
    events: Literal["tank", "idle", "stop"] = "tank",
    offset: _Offset = 0,
) -> Response:
    scope, window = choose(backend.site(), backend.clock(), period, unit.id), Window(_PAGE_SIZE, offset)
    with backend.ledger.read() as tx:
        totals = read_totals(tx, scope, scope.period.chart_step)
        found, count = list_events(tx, scope, unit, _EVENTS[events], window)
    shown = {"report": arrange(scope, totals, "unit", "period"), **_over_time(scope, totals)}
    listed = {"events": events, "items": found, "count": count, "window": window}
    shown["places"] = Gazetteer(scope.site.config.map.places)
    return _page(request, "fuel_unit.html", scope, unit=unit, zone=unit.depot.zone, **shown, **listed)


@router.get("/fuel/waste", dependencies=[VIEWER])
def waste_page(
    request: Request, backend: System, scope: Chosen, kind: _Word = "", offset: _Offset = 0
) -> Response:
    with backend.ledger.read() as tx:
        report = waste_report(tx, scope)
    of_kind = {name: [each for each in report.items if each.kind == name] for name in KINDS}
    listed = _listed([each for each in report.items if kind in ("", each.kind)], offset)
    return _page(
        request, "fuel_waste.html", scope, report=report, kinds=KINDS, of_kind=of_kind, kind=kind, **listed
    )


@router.get("/fuel/slips", dependencies=[VIEWER])
def slips_page(
    request: Request, backend: System, scope: Chosen, status: _Word = "", offset: _Offset = 0
) -> Response:
    with backend.ledger.read() as tx:
        report = slip_report(tx, scope)
    counts = Counter(each.status for each in report.items)
    listed = _listed([each for each in report.items if status in ("", each.status)], offset)
    shown = {"report": report, "statuses": STATUSES, "counts": counts, "status": status}
    return _page(request, "fuel_slips.html", scope, **shown, **listed)


@router.get("/fuel/trips", dependencies=[VIEWER])
def trips_page(request: Request, backend: System, scope: Chosen, offset: _Offset = 0) -> Response:
    with backend.ledger.read() as tx:
        report = trip_report(tx, scope)
    return _page(request, "fuel_trips.html", scope, report=report, **_listed(report.items, offset))


@router.get("/fuel/comparison", dependencies=[VIEWER])
def comparison_page(request: Request, backend: System, scope: Chosen, against: Against) -> Response:
    report = problem = None
    if any(against.sides) or against.baseline is not None:
        try:
            report = against.compare(backend, scope)
        except InputError as error:
            problem = str(error)
    first = scope.period.first
    earlier = Period(first - timedelta(days=scope.period.days), first - timedelta(days=1))
    shown = {"report": report, "problem": problem, "against": against, "earlier": earlier}
    page = _page(request, "fuel_comparison.html", scope, **shown)
    page.status_code = 422 if problem else 200
    return page


@router.get("/fuel/choose", dependencies=[VIEWER])
def choose_page(request: Request, page: Annotated[str, Query(pattern=r"^(/[\w-]+){0,2}$")] = "") -> Response:
    """Turns a form's pairs of date fields into periods."""
    given = {name: value for name, value in request.query_params.items() if value and name != "page"}
    for name in ("period", "before"):
        if days := [day for end in ("first", "last") if (day := given.pop(f"{name}_{end}", ""))]:
            given[name] = "..".join(days)
    return RedirectResponse(f"/fuel{page}?{urlencode(given)}", 303)


@router.post("/fuel/{kind}")
def upload(
    who: Annotated[Principal, TECHNICIAN], request: Request, backend: System, kind: Kind, sent: Sent
) -> Response:
    done = problem = None
    try:
        done = sent.take_in(backend, kind, who)
    except InputError as error:
        problem = str(error)
    scope = choose(backend.site(), backend.clock())
    page = _page(request, "fuel_imported.html", scope, kind=kind, done=done, problem=problem)
    page.status_code = 422 if problem else 200
    return page


def _listed(items: list[Any], offset: int) -> dict[str, Any]:
    window = Window(_PAGE_SIZE, offset)
    return {"items": window.cut(items), "count": len(items), "window": window}


def _over_time(scope: Scope, totals: Totals) -> dict[str, Any]:
    step = scope.period.chart_step
    account = arrange(scope, totals, "fleet", step)
    rows, wanted = account.rows, [account.total.measure, "l_per_h"]
    measure = next((name for name in wanted if any(getattr(row, name) for row in rows)), wanted[0])
    return {
        "step": step,
        "parts": _silences_joined(rows),
        "burn_chart": bar_chart(rows, _USES, step),
        "chart_measure": measure,
        "measure_chart": bar_chart(rows, {measure: ""}, step),
    }


def _silences_joined(rows: list[Figures]) -> list[Figures]:
    """Parts without any data are all alike, so one row stands for a run of them."""
    joined: list[Figures] = []
    for row in rows:
        if joined and row.burnt_l is None and row.refuelled_l is None:
            longer = replace(joined[-1], last=row.last)
            if longer == replace(row, first=longer.first):
                joined[-1] = longer
                continue
        joined.append(row)
    return joined


def _page(request: Request, template: str, scope: Scope, **context: Any) -> Response:
    choice = {name: request.query_params.get(name, "") for name in _CHOICE}

    def link(path: str, **changes: object) -> str:
        """The same choice of units and period on another page."""
        query = urlencode({name: value for name, value in (choice | changes).items() if value})
        return f"{path}?{query}" if query else path

    day = today(scope.site, scope.now_ms)
    presets = {
        _("This month"): Period(day.replace(day=1), day),
        _("Last month"): Period.month_of(day.replace(day=1) - timedelta(days=1)),
        _("This year"): Period(day.replace(month=1, day=1), day),
    }
    classes = {unit.profile.id: unit.profile.name for unit in scope.site.fleet.units.values()}
    return render(
        request,
        template,
        scope=scope,
        choice=choice,
        link=link,
        presets=presets,
        classes=sorted(classes.items()),
        depots=[(depot.id, depot.name) for depot in scope.site.fleet.depots.values()],
        measures=MEASURES,
        currency=scope.config.currency,
        may_import=request.state.principal.role >= Role.TECHNICIAN,
        **context,
    )
