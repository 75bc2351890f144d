"""Everything that is served, and the console's navigation. A new subject adds its lines here."""

from locowatch.web.api import alarms, locomotives, quarantine, series, signals
from locowatch.web.i18n import _
from locowatch.web.pages import alarms as alarm_pages
from locowatch.web.pages import fleet, locomotive, session
from locowatch.web.rendering import Section

# Under /api/v1.
API = (
    locomotives.router,
    series.router,
    signals.router,
    alarms.router,
    quarantine.router,
)

PAGES = (
    session.router,
    fleet.router,
    locomotive.router,
    alarm_pages.router,
)

NAVIGATION = (
    Section("fleet", _("Fleet"), "/"),
    Section("alarms", _("Alarms"), "/alarms"),
)
