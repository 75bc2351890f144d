"""Which faults come up, where and how often."""

from grafana_foundation_sdk.builders import dashboard

from locowatch.grafana.dashboards.frame import active_alarms, alarm_columns, assemble, unit_links
from locowatch.grafana.dashboards.panels import IN_PERIOD, Column, daily_bars, listing, worded
from locowatch.grafana.dashboards.setting import Setting

_NEWEST = 500
_ALARMS = f'"alarms" WHERE {IN_PERIOD}'
_ABOUT = "Alarms that began in the period. A fault that comes and goes is one alarm of several spells."


def error_codes(setting: Setting) -> dashboard.Dashboard:
    counts = [Column("Alarms", 'count("spells")'), Column("Spells", 'sum("spells")')]
    panels = [
        active_alarms(setting),
        listing(
            "Most frequent codes",
            _ABOUT,
            [Column("code"), Column("Alarm", 'last("title")'), *counts],
            f'{_ALARMS} GROUP BY "code"',
            sort_by="Alarms",
            empty="None",
            width=12,
        ),
        listing(
            "Units with the most alarms",
            _ABOUT,
            [Column("unit", style=unit_links(setting)), *counts],
            f'{_ALARMS} GROUP BY "unit"',
            sort_by="Alarms",
            empty="None",
            width=12,
        ),
        daily_bars(
            "Alarms a day",
            _ABOUT,
            f'SELECT count("spells") AS "Alarms" FROM {_ALARMS}',
            setting.timezone,
            "none",
        ).span(24),
        listing(
            f"The newest {_NEWEST} alarms",
            _ABOUT,
            [
                Column("Time"),
                *alarm_columns(setting),
                Column("Fault", '"active"', worded({0: ("Over", None), 1: ("Active", "orange")})),
            ],
            f"{_ALARMS} ORDER BY time DESC LIMIT {_NEWEST}",
            sort_by="Time",
            empty="None",
            height=12,
        ),
    ]
    return assemble(setting, "error-codes", "Error codes", panels, period="7d", console_path="/alarms")
