"""All that is served: the `router` of each module in api/ and pages/, and a page module's `SECTION`."""

from fastapi import APIRouter

from locowatch.discovery import discover
from locowatch.web.rendering import Section

_ORDER = ("fleet", "map", "alarms", "fuel", "maintenance", "traction", "system", "access")

# Under /api/v1.
API: tuple[APIRouter, ...] = tuple(discover("locowatch.web.api", "router").values())
PAGES: tuple[APIRouter, ...] = tuple(discover("locowatch.web.pages", "router").values())
NAVIGATION: list[Section] = sorted(
    discover("locowatch.web.pages", "SECTION").values(), key=lambda section: _ORDER.index(section.id)
)
