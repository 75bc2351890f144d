"""Which locomotive needs attention."""

from typing import Any

from grafana_foundation_sdk.builders import dashboard

from locowatch.grafana.dashboards.frame import OUTLOOKS, active_alarms, assemble, unit_links
from locowatch.grafana.dashboards.panels import (
    DATA_SOURCE,
    NOW,
    Column,
    Query,
    amount,
    figure,
    listing,
    steps,
    worded,
)
from locowatch.grafana.dashboards.setting import Setting

_DATA = {
    "live": ("Live", None),
    "stale": ("Stale", "orange"),
    "never": ("Never heard", "orange"),
    "catching_up": ("Catching up", "blue"),
    "reworking": ("Taking in late data", "blue"),
}


def fleet_overview(setting: Setting) -> dashboard.Dashboard:
    counts = [
        figure(
            text,
            "Units with this verdict now. One that shows no fault but sends no current data is Unknown.",
            f'SELECT count("urgency") AS "Units" FROM "units" WHERE "urgency" = {urgency} AND {NOW}',
            {"thresholds": steps("text", (1, colour or "text"))},
            width=6,
            empty="0",
        )
        for urgency, (text, colour) in sorted(OUTLOOKS.items(), reverse=True)
    ]
    panels = [*counts, standings(setting, "Fleet, worst first", 14), active_alarms(setting), _positions()]
    return assemble(setting, "fleet", "Fleet overview", panels, period="24h", console_path="/")


def standings(setting: Setting, title: str, height: int) -> Any:
    columns = [
        Column("Unit", '"id"', unit_links(setting)),
        Column("Name", '"name"'),
        Column("Verdict", '"urgency"', worded(OUTLOOKS)),
        Column("Top alarm", '"top_alarm"', {"noValue": "None"}),
        Column("Fuel", '"fuel_pct"', amount("percent", unknown="Not known")),
        Column("Data", '"data"', worded(_DATA)),
        Column("Newest sample", '"data_ms"', amount("dateTimeFromNow", unknown="None")),
        Column("Class", '"class"'),
        Column("Depot", '"depot"'),
    ]
    about = "Now, whatever the period. Where the data is stale, fuel and alarm are the last known."
    source = f'"units" WHERE {NOW}'
    return listing(title, about, columns, source, sort_by="Verdict", empty="No data", height=height)


def _positions() -> dashboard.Panel:
    markers = {
        "type": "markers",
        "name": "Locomotives",
        "tooltip": True,
        "location": {"mode": "coords", "latitude": "latitude", "longitude": "longitude"},
        "config": {
            "showLegend": False,
            "style": {
                "color": {"fixed": "blue"},
                "opacity": 0.9,
                "symbol": {"mode": "fixed", "fixed": "img/icons/marker/circle.svg"},
                "size": {"fixed": 6},
                "text": {"mode": "field", "field": "name", "fixed": ""},
                "textConfig": {"offsetY": -14},
            },
        },
    }
    query = f'SELECT "name", "top_alarm", "latitude", "longitude" FROM "units" WHERE "located" = 1 AND {NOW}'
    return (
        dashboard.Panel()
        .type("geomap")
        .title("Last known positions")
        .description("Units without a position are left out. The map's tiles are Grafana's default ones.")
        .datasource(DATA_SOURCE)
        .with_target(Query(query, "table"))
        .options(
            {
                "view": {"id": "fit", "allLayers": True, "maxZoom": 12},
                "basemap": {"type": "default"},
                "layers": [markers],
            }
        )
        .no_value("No data")
        .span(24)
        .height(12)
    )
