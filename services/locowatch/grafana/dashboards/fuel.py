"""Where the fuel went, from the same hourly totals as the reports."""

from typing import Any

from grafana_foundation_sdk.builders import dashboard

from locowatch.grafana.dashboards.frame import assemble, unit_links
from locowatch.grafana.dashboards.panels import (
    IN_PERIOD,
    Column,
    amount,
    daily_bars,
    figure,
    linked,
    listing,
    steps,
    suffix,
    worded,
)
from locowatch.grafana.dashboards.setting import Setting

_HOURS = f'"fuel_hours" WHERE {IN_PERIOD}'
_ABOUT = (
    "Of the hours that begin in the period. The last six hours may still change, as the tank level settles."
)
_LITRES = amount(suffix("l"))
_NEWEST = 500
_KINDS = {
    "refuel": ("Refuel", None),
    "drain": ("Drain", "red"),
    "idle": ("Idling", None),
    "stop": ("Stop", None),
}


def fuel(setting: Setting) -> dashboard.Dashboard:
    def total(title: str, field: str, **style: Any) -> Any:
        return figure(
            title, _ABOUT, f'SELECT sum("{field}") AS "{title}" FROM {_HOURS}', {**_LITRES, **style}
        )

    def by_day(title: str, **fields: str) -> Any:
        sums = ", ".join(f'sum("{field}") AS "{name}"' for name, field in fields.items())
        return daily_bars(title, _ABOUT, f"SELECT {sums} FROM {_HOURS}", setting.timezone, suffix("l"))

    panels = [
        total("Burnt", "burnt_l"),
        total("Burnt idling", "idle_l"),
        total("Refuelled", "refuelled_l"),
        total("Drained", "drained_l", thresholds=steps("text", (1, "red"))),
        total("Unexplained", "unexplained_l"),
        total("Distance", "distance_km", unit=suffix("km")),
        by_day(
            "Burnt a day", Traction="traction_l", Idling="idle_l", Heating="heating_l", Unassigned="unsplit_l"
        ),
        by_day("Refuelled a day", Refuelled="refuelled_l"),
        _accounts(setting),
        _events(setting, "Refuels and drains", "refuel|drain"),
        _events(setting, "Long idling and stops on the line", "idle|stop"),
    ]
    return assemble(setting, "fuel", "Fuel", panels, period="7d", console_path="/fuel")


def _accounts(setting: Setting) -> Any:
    covered = {
        **amount("percent"),
        "thresholds": steps("orange", (95, "text")),
        "custom.cellOptions": {"type": "color-text"},
    }
    columns = [
        Column(
            "unit",
            style=linked({"Account in the console": setting.console_url + "/fuel/units/${__value.raw}"}),
        ),
        Column("Time covered", 'sum("covered_h") * 360000000 / (${__to} - ${__from})', covered),
        Column("Burnt", 'sum("burnt_l")', _LITRES),
        Column("Idling", 'sum("idle_l")', _LITRES),
        Column("Refuelled", 'sum("refuelled_l")', _LITRES),
        Column("Drained", 'sum("drained_l")', _LITRES),
        Column("Unexplained", 'sum("unexplained_l")', _LITRES),
        Column("Engine hours", 'sum("engine_h")', amount(suffix("h"), 1)),
        Column("Distance", 'sum("distance_km")', amount(suffix("km"))),
    ]
    about = (
        "Time covered is the share of the period in which the burn was measured; below 100 % the totals "
        f"may be incomplete. A unit without any data is not listed. {_ABOUT}"
    )
    return listing("By unit", about, columns, f'{_HOURS} GROUP BY "unit"', sort_by="Burnt", empty="No data")


def _events(setting: Setting, title: str, kinds: str) -> Any:
    columns = [
        Column("Time"),
        Column("Unit", '"unit"', unit_links(setting)),
        Column("Kind", '"kind"', worded(_KINDS)),
        Column("Fuel", '"volume_l"', amount(suffix("l"), unknown="Not measured")),
        Column("Until", '"end_ms"', {"unit": "dateTimeAsIso"}),
        Column("Place", '"place"', {"noValue": "Not known"}),
    ]
    source = f'"fuel_events" WHERE "kind" =~ /^({kinds})$/ AND {IN_PERIOD} ORDER BY time DESC LIMIT {_NEWEST}'
    about = f"The newest {_NEWEST} that began in the period. An event shows once it is over."
    return listing(title, about, columns, source, sort_by="Time", empty="None", width=12)
