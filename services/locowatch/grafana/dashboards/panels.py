"""Queries, and the kinds of panel that show them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from grafana_foundation_sdk.builders import common as build_common
from grafana_foundation_sdk.builders import stat, table, timeseries
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models.dashboard import (
    DataTransformerConfig,
    DynamicConfigValue,
    ValueMap,
    ValueMappingResult,
)

from locowatch.grafana import DATA_SOURCE_UID
from locowatch.grafana.copy import UNKNOWN

DATA_SOURCE = common.DataSourceRef(type_val="influxdb", uid=DATA_SOURCE_UID)

CHOSEN = '"unit" =~ /^$unit$/'
# The present stands at the start of the UTC day, whatever period is shown.
RECENT = "time > now() - 2d"
NOW = f'"present" = 1 AND {CHOSEN} AND {RECENT}'
IN_PERIOD = f'"present" = 1 AND {CHOSEN} AND $timeFilter'

# A column's or a series' field settings, by Grafana's names for them.
Style = Mapping[str, Any]
Words = Mapping[Any, tuple[str, str | None]]


class Query(Dataquery, Builder["Query"]):
    """Raw InfluxQL, for which the SDK has no builder."""

    def __init__(self, influxql: str, result_format: str, **more: object) -> None:
        self._json = {
            "refId": "A",
            "datasource": DATA_SOURCE,
            "rawQuery": True,
            "query": influxql,
            "resultFormat": result_format,
            **more,
        }

    def build(self) -> "Query":
        return self

    def to_json(self) -> dict[str, object]:
        return self._json


@dataclass(frozen=True)
class Column:
    heading: str
    expression: str | None = None
    """None for the time and for the tags of a GROUP BY, whose headings are their names."""
    style: Style | None = None


def in_words(words: Words) -> list[Any]:
    """Value mappings: each value's text, and a colour only where it is abnormal."""
    results = {
        str(value): ValueMappingResult(text=text, color=colour, index=index)
        for index, (value, (text, colour)) in enumerate(words.items())
    }
    return [ValueMap(results)]


def worded(words: Words) -> Style:
    return {"mappings": in_words(words), "custom.cellOptions": {"type": "color-text"}}


def amount(unit: str, decimals: int = 0, unknown: str | None = None) -> Style:
    mappings = {"mappings": in_words({UNKNOWN: (unknown, None)})} if unknown else {}
    return {"unit": unit, "decimals": decimals, **mappings}


def suffix(unit: str) -> str:
    """Grafana's own units change their prefix, and would show 1,200 l as 1.2 kL."""
    return f"suffix: {unit}"


def linked(links: Mapping[str, str]) -> Style:
    return {"links": [{"title": title, "url": url} for title, url in links.items()]}


def steps(base: str, *changes: tuple[float, str]) -> dict[str, Any]:
    """Thresholds: a colour, and the values from which others hold."""
    colours = [(None, base), *changes]
    return {"mode": "absolute", "steps": [{"value": value, "color": colour} for value, colour in colours]}


def properties(style: Style) -> list[DynamicConfigValue]:
    return [DynamicConfigValue(name, value) for name, value in style.items()]


def figure(
    title: str, about: str, influxql: str, style: Style, width: int = 4, empty: str = "No data"
) -> stat.Panel:
    """One number. Without thresholds of its own, Grafana would paint it red from 80."""
    return (
        stat.Panel()
        .title(title)
        .description(about)
        .datasource(DATA_SOURCE)
        .with_target(Query(influxql, "table"))
        .reduce_options(build_common.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(common.BigValueGraphMode.NONE)
        .color_mode(common.BigValueColorMode.VALUE)
        .no_value(empty)
        .override_by_field_type("number", properties({"thresholds": steps("text"), **style}))
        .span(width)
        .height(3)
    )


def listing(
    title: str,
    about: str,
    columns: Sequence[Column],
    source: str,
    *,
    sort_by: str,
    empty: str,
    width: int = 24,
    height: int = 10,
) -> table.Panel:
    """A table, with the highest `sort_by` first. `source` is the query from its FROM on."""
    selected = ", ".join(f'{each.expression} AS "{each.heading}"' for each in columns if each.expression)
    headings = [each.heading for each in columns]
    order = {
        "indexByName": {heading: index for index, heading in enumerate(headings)},
        "excludeByName": {} if "Time" in headings else {"Time": True},
    }
    panel = (
        table.Panel()
        .title(title)
        .description(about)
        .datasource(DATA_SOURCE)
        .with_target(Query(f"SELECT {selected} FROM {source}", "table"))
        .with_transformation(DataTransformerConfig("organize", options=order))
        .sort_by([build_common.TableSortByFieldState().display_name(sort_by).desc(True)])
        .show_header(True)
        .filterable(True)
        .override_by_query("A", properties({"thresholds": steps("text")}))
        # Or a code or an id made of digits would be rounded like a number.
        .override_by_field_type("string", properties({"unit": "string"}))
        .no_value(empty)
        .span(width)
        .height(height)
    )
    for each in columns:
        if each.style:
            panel.override_by_name(each.heading, properties(each.style))
    return panel


def chart(
    title: str, about: str, influxql: str, unit: str, alias: str = "$col", width: int = 12
) -> timeseries.Panel:
    legend = build_common.VizLegendOptions().show_legend(True).placement(common.LegendPlacement.BOTTOM)
    return (
        timeseries.Panel()
        .title(title)
        .description(about)
        .datasource(DATA_SOURCE)
        .with_target(Query(influxql, "time_series", alias=alias))
        .unit(unit)
        .legend(legend.display_mode(common.LegendDisplayMode.LIST))
        .tooltip(build_common.VizTooltipOptions().mode(common.TooltipDisplayMode.MULTI))
        .no_value("No data in this period")
        .span(width)
        .height(8)
    )


def daily_bars(title: str, about: str, select: str, timezone: str, unit: str) -> timeseries.Panel:
    """`select` is the query up to its GROUP BY."""
    zone = "" if timezone == "UTC" else f" tz('{timezone}')"
    return (
        chart(title, about, f"{select} GROUP BY time(1d) fill(null){zone}", unit)
        .draw_style(common.GraphDrawStyle.BARS)
        .bar_alignment(common.BarAlignment.AFTER)
        .fill_opacity(70)
        .stacking(build_common.StackingConfig().mode(common.StackingMode.NORMAL))
    )
