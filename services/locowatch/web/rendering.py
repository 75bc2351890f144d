"""Renders the console's templates."""

from dataclasses import dataclass
from pathlib import Path

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from locowatch.web import formats
from locowatch.web.auth import Role
from locowatch.web.backend import Backend
from locowatch.web.i18n import LANGUAGE, translations


@dataclass(frozen=True)
class Section:
    """An entry of the navigation. A template marks its own with `{% set section = "id" %}`."""

    id: str
    label: str
    path: str
    role: Role = Role.VIEWER


_environment = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    extensions=["jinja2.ext.i18n"],
)
_environment.install_gettext_translations(translations, newstyle=True)  # type: ignore[attr-defined]
_environment.filters.update(formats.FILTERS)
_environment.globals.update(language=LANGUAGE)


def render_part(template: str, **context: object) -> Markup:
    """A piece of a page that knows nothing of the request, so that viewers can share it."""
    return Markup(_environment.get_template(template).render(context))


def render(request: Request, template: str, **context: object) -> HTMLResponse:
    """Every template also gets `fleet`, `now_ms`, `principal` and `zone`, the fleet's unless one is given."""
    backend: Backend = request.app.state.backend
    site = backend.site()
    principal = getattr(request.state, "principal", None)
    shared = {
        "request": request,
        "principal": principal,
        "navigation": [
            each for each in request.app.state.navigation if principal and principal.role >= each.role
        ],
        "problems": {part: problem for part, problem in backend.health().items() if problem and principal},
        "fleet": site.fleet,
        "zone": site.zone(),
        "now_ms": backend.clock(),
    }
    return HTMLResponse(_environment.get_template(template).render(shared | context))
