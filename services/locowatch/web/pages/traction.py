"""What a locomotive can haul: its effort, load table, stall risk and power demand."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response

from locowatch.model.errors import InputError
from locowatch.reports.traction.lines import pasted_line
from locowatch.reports.traction.sheets import percent
from locowatch.traction.characteristic import characteristic
from locowatch.traction.demand import Demand, power_demand
from locowatch.traction.effort import missing_for_rating, regimes_of
from locowatch.traction.questions import (
    MAX_LINE_CHARS,
    Asked,
    DemandQuestion,
    Question,
    RatingQuestion,
    StallQuestion,
    ask,
)
from locowatch.traction.rating import GRADIENTS, rating
from locowatch.traction.stall import stall_risk
from locowatch.traction.subject import Setting, class_label
from locowatch.web import traction_charts as charts
from locowatch.web.api.traction import setting_for
from locowatch.web.auth import VIEWER
from locowatch.web.backend import Backend
from locowatch.web.dependencies import System
from locowatch.web.i18n import _
from locowatch.web.rendering import Section, render

SECTION = Section("traction", _("Traction"), "/traction")

# What goes along from one tab to the next.
_KEPT = ("unit", "class", "heating", "adhesion", "train", "sections", "days")
# Invented.
_EXAMPLE_LINE = (
    "length m;gradient ‰;radius m\n1200;0;\n900;3.5;\n700;8.1;1200\n600;6;\n1500;-2;800\n1100;-5;\n800;1;"
)

router = APIRouter()


@router.get("/traction", dependencies=[VIEWER])
def effort_page(request: Request, backend: System) -> Response:
    return _page(request, backend, "effort", Question, characteristic, charts.effort_plots)


@router.get("/traction/rating", dependencies=[VIEWER])
def rating_page(request: Request, backend: System) -> Response:
    return _page(request, backend, "rating", RatingQuestion, rating, charts.rating_plots, gradients=GRADIENTS)


@router.get("/traction/stall", dependencies=[VIEWER])
def stall_page(request: Request, backend: System) -> Response:
    return _page(request, backend, "stall", StallQuestion, stall_risk, charts.stall_plots, percent=percent)


@router.get("/traction/demand", dependencies=[VIEWER])
def demand_page(request: Request, backend: System) -> Response:
    def work(setting: Setting, question: DemandQuestion) -> Demand:
        return power_demand(setting, question, pasted_line(question.line))

    context = {"parts": charts.power_parts(), "example_line": _EXAMPLE_LINE, "line_chars": MAX_LINE_CHARS}
    return _page(request, backend, "demand", DemandQuestion, work, charts.demand_plots, **context)


def _page(
    request: Request,
    backend: Backend,
    tab: str,
    kind: type[Asked],
    work: Callable[[Setting, Asked], Any],
    draw: Callable[[Any], list[charts.Plot]],
    **context: object,
) -> Response:
    """A question that cannot be answered keeps its form, with the cause in place of the result."""
    chosen = {key: value for key, value in request.query_params.items() if value}
    setting = setting_for(backend, chosen.get("unit"))
    classes = {name: each for name, each in setting.classes.items() if not missing_for_rating(each)}
    if not chosen.keys() & {"unit", "class"}:
        unit = next((unit.id for unit in setting.units.values() if unit.profile.id in classes), None)
        chosen |= {"unit": unit} if unit else {"class": next(iter(classes))}
    if "unit" in chosen:
        chosen.pop("class", None)
    names = {field.alias or key for key, field in kind.model_fields.items()}
    given = {key: value for key, value in chosen.items() if key in names}
    try:
        found, problem = work(setting, ask(kind, given)), None
    except InputError as error:
        found, problem = None, str(error)
    own = setting.units[given["unit"]].profile if "unit" in given else None
    profile = own or classes.get(found.about.class_id if found else given["class"])
    response = render(
        request,
        f"traction_{tab}.html",
        tab=tab,
        setting=setting,
        classes={name: class_label(each) for name, each in classes.items()},
        regimes=[(name, name) for name in (regimes_of(profile) if profile else ())],
        adhesions=[(name, name) for name in setting.adhesions],
        can_heat=bool(profile and profile.heating_power_kw),
        given=given,
        defaults={field.alias or key: field.default for key, field in kind.model_fields.items()},
        kept=urlencode({key: chosen[key] for key in _KEPT if key in chosen}),
        found=found,
        problem=problem,
        plots=draw(found) if found else [],
        **context,
    )
    response.status_code = 422 if problem else 200
    return response
