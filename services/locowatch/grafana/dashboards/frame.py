"""What all the dashboards share: variables, links, alarm annotations and the state of the data."""

from collections.abc import Iterable
from typing import Any

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as model

from locowatch.grafana.dashboards.panels import (
    CHOSEN,
    DATA_SOURCE,
    NOW,
    RECENT,
    Column,
    Query,
    Style,
    Words,
    figure,
    in_words,
    linked,
    listing,
    steps,
    worded,
)
from locowatch.grafana.dashboards.setting import Setting

TAG = "locowatch"
OUTLOOKS: Words = {
    0: ("May run", None),
    1: ("Unknown", "blue"),
    2: ("To depot", "orange"),
    3: ("Stop", "red"),
}
SEVERITY = worded(
    {"advisory": ("Advisory", None), "warning": ("Warning", "orange"), "critical": ("Critical", "red")}
)
STATE = worded(
    {
        "unacknowledged": ("Unacknowledged", "orange"),
        "acknowledged": ("Acknowledged", None),
        "cleared_unacknowledged": ("Cleared, unacknowledged", None),
        "cleared": ("Cleared", None),
        "shelved": ("Shelved", None),
        "out_of_service": ("Out of service", None),
        "closed": ("Closed", None),
    }
)


def assemble(
    setting: Setting,
    name: str,
    title: str,
    panels: Iterable[Any],
    *,
    period: str,
    console_path: str,
    one_unit: bool = False,
) -> dashboard.Dashboard:
    """Each line of `panels` must fill the grid's 24 columns."""
    others = dashboard.DashboardLink("Dashboards").type(model.DashboardLinkType.DASHBOARDS).tags([TAG])
    console = dashboard.DashboardLink("Console").type(model.DashboardLinkType.LINK).icon("external link")
    in_depot = '"depot" =~ /^$depot$/'
    units = _variable("unit", "id", in_depot, '"class" =~ /^$class$/')
    board = (
        dashboard.Dashboard(title)
        .uid(f"locowatch-{name}")
        .tags([TAG])
        .timezone("utc" if setting.timezone == "UTC" else setting.timezone)
        .time(f"now-{period}", "now")
        .refresh("1m")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.include_vars(True))
        .link(console.url(setting.console_url + console_path).target_blank(True))
        .with_variable(_several(_variable("depot", "depot")).all_value(".*"))
        .with_variable(_several(_variable("class", "class", in_depot)).all_value(".*"))
        # All units are those of the chosen depots and classes, so here All must stay a list.
        .with_variable(units if one_unit else _several(units))
        .annotation(_alarm_marks(enabled=one_unit))
    )
    for number, panel in enumerate([*_state_of_data(), *panels], 1):
        board.with_panel(panel.id(number))
    return board


def unit_links(setting: Setting) -> Style:
    """For a column of unit ids."""
    return linked(
        {
            "Locomotive dashboard": "/d/locowatch-locomotive?var-unit=${__value.raw}&${__url_time_range}",
            "In the console": setting.console_url + "/locomotives/${__value.raw}",
        }
    )


def alarm_columns(setting: Setting) -> list[Column]:
    console = linked({"In the console": setting.console_url + "/alarms/${__value.raw}"})
    return [
        Column("Unit", '"unit"', unit_links(setting)),
        Column("Severity", '"severity"', SEVERITY),
        Column("Code", '"code"'),
        Column("Alarm", '"title"'),
        Column("Component", '"component"'),
        Column("Evidence", '"evidence"', {"custom.inspect": True}),
        Column("State", '"state"', STATE),
        Column("Id", '"id"', console),
    ]


def active_alarms(setting: Setting, height: int = 8) -> Any:
    return listing(
        "Active alarms",
        "Now, whatever the period. Shelved ones count too, as the fault is still there.",
        [Column("Since", '"start_ms"', {"unit": "dateTimeAsIso"}), *alarm_columns(setting)],
        f'"active_alarms" WHERE {NOW}',
        sort_by="Since",
        empty="None",
        height=height,
    )


def _variable(name: str, field: str, *conditions: str) -> dashboard.QueryVariable:
    """Not SHOW TAG VALUES: tags keep the depots that a unit has left, and the units that are gone."""
    where = " AND ".join(['"present" = 1', *conditions, RECENT])
    return (
        dashboard.QueryVariable(name)
        .label(name.capitalize())
        .datasource(DATA_SOURCE)
        .query(f'SELECT DISTINCT("{field}") FROM "units" WHERE {where}')
        .refresh(model.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(model.VariableSort.NATURAL_ASC)
        .allow_custom_value(False)
    )


def _several(variable: dashboard.QueryVariable) -> dashboard.QueryVariable:
    everything = model.VariableOption(selected=True, text="All", value="$__all")
    return variable.multi(True).include_all(True).current(everything)


def _alarm_marks(enabled: bool) -> dashboard.AnnotationQuery:
    # A point stands at the alarm's start, which may lie before the period.
    overlapping = (
        'time >= ${__from}ms - 30d AND time <= ${__to}ms AND ("active" = 1 OR "end_ms" >= ${__from})'
    )
    query = Query(
        'SELECT "title_html", "evidence_html", "severity", "end_ms" FROM "alarms" '
        f'WHERE "present" = 1 AND {CHOSEN} AND {overlapping}',
        "time_series",
        fromAnnotations=True,
        titleColumn="title_html",
        textColumn="evidence_html",
        tagsColumn="severity",
        timeEndColumn="end_ms",
    )
    marks = dashboard.AnnotationQuery().name("Alarms").datasource(DATA_SOURCE).icon_color("red")
    return marks.enable(enabled).target(query)


def _state_of_data() -> list[Any]:
    copies = f'FROM "copies" WHERE {RECENT}'
    fresh = {"from": -1e12, "to": 120, "result": {"text": "Up to date"}}
    return [
        figure(
            "Copy from Locowatch",
            "How long before the period's end Locowatch last copied verdicts, alarms and fuel totals here. "
            "Whatever happened since is missing, and a verdict of May run no longer holds.",
            f'SELECT (${{__to}} - last("copied_ms")) / 1000 AS "Age" {copies}',
            {
                "unit": "suffix: s behind",
                "decimals": 0,
                "thresholds": steps("text", (120, "red")),
                "mappings": [{"type": "range", "options": fresh}],
            },
            width=8,
            empty="None for two days: is Locowatch running?",
        ),
        figure(
            "Past alarms and totals",
            "They are incomplete while the past is first copied, or a large backlog is.",
            f'SELECT last("behind") AS "Behind" {copies}',
            {"mappings": in_words({0: ("Copied", None), 1: ("Incomplete: still copying", "orange")})},
            width=8,
        ),
        figure(
            "Units with incomplete data",
            "Those that are silent, are sending a backlog, or have late data still to be worked in. "
            "Their alarms and totals may yet change.",
            f"""SELECT count("urgency") AS "Units" FROM "units" WHERE "data" != 'live' AND {NOW}""",
            {"thresholds": steps("text", (1, "orange"))},
            width=8,
            empty="0",
        ),
    ]
