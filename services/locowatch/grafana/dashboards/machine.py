"""One locomotive's signals, each against the limit that its rule applies."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from grafana_foundation_sdk.builders import common as build_common
from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import common

from locowatch.grafana.dashboards.fleet import standings
from locowatch.grafana.dashboards.frame import active_alarms, assemble
from locowatch.grafana.dashboards.panels import CHOSEN, chart, properties, steps, suffix
from locowatch.grafana.dashboards.setting import Setting

# A signal may be slower than the chart's step. A pause longer than this is a gap.
_LONGEST_PAUSE_MS = 60_000
_SHOWN = {"max": "highest", "min": "lowest", "mean": "mean"}


class Signals(NamedTuple):
    title: str
    names: str
    """Separated by spaces. `{n}` stands for all the numbers that the catalogue has."""
    how: Literal["min", "mean", "max"] = "mean"
    """With a limit, also the side on which it lies: a mean would hide the reading that passed it."""
    limit: str | None = None
    note: str = ""


_LOCOMOTIVE = (
    Signals("Speed", "speed_kmh"),
    Signals("Engine speed", "engine_speed_rpm", "max", "engine_max_rpm"),
    Signals("Engine load", "engine_load_pct"),
    Signals("Coolant", "coolant_temp_c", "max", "coolant_max_c"),
    Signals("Auxiliary coolant", "aux_coolant_temp_c", "max", "aux_coolant_max_c"),
    Signals(
        "Coolant pressure", "coolant_pressure_kpa", "min", "coolant_min_kpa", "It holds at high engine speed."
    ),
    Signals("Oil temperature", "oil_temp_c", "max", "oil_max_c"),
    Signals(
        "Oil pressure",
        "oil_pressure_kpa",
        "min",
        "oil_min_idle_kpa",
        "It holds at idle, and rises with speed.",
    ),
    Signals("Exhaust", "exhaust_temp_c", "max", "exhaust_max_c"),
    Signals("Boost", "boost_pressure_kpa"),
    Signals("Fuel rate", "fuel_rate_lph"),
    Signals("Fuel level", "fuel_level_pct"),
    Signals("Fuel in the tank", "fuel_level_l"),
    Signals("Ambient temperature", "ambient_temp_c"),
    Signals("Battery", "battery_voltage_v"),
    Signals(
        "Main reservoir", "main_reservoir_kpa", "min", "reservoir_min_kpa", "It holds while the engine runs."
    ),
    Signals("Auxiliary network", "aux_voltage_v"),
    Signals("Train heating", "heating_voltage_v"),
)
_TRACTION = (
    Signals("Throttle and dynamic brake", "throttle_pct dynamic_brake_pct"),
    Signals("Speed and axle speeds", "speed_kmh axle{n}_speed_kmh", "max"),
    Signals("Generator power", "generator_power_kw"),
    Signals("Generator current", "generator_current_a", "max", "generator_trip_a"),
    Signals("Generator voltage", "generator_voltage_v", "max", "generator_trip_v"),
    Signals("Motor currents", "motor{n}_current_a"),
    Signals("Motor windings", "motor{n}_temp_c", "max", "motor_max_c"),
    Signals("Motor bearings", "motor{n}_bearing_temp_c", "max", "bearing_max_c"),
    Signals("Motor cooling fans", "motor_fan{n}_speed_rpm", "min", "fan_min_rpm", "It holds under load."),
    Signals("Generator winding", "generator_winding_temp_c", "max", "generator_max_c"),
    Signals("Rectifier", "rectifier_temp_c", "max", "rectifier_max_c"),
    Signals("Insulation", "insulation_kohm", "min", "insulation_min_kohm"),
    Signals("Brake resistors", "brake_resistor{n}_temp_c", "max", "brake_resistor_max_c"),
)


def locomotive(setting: Setting) -> dashboard.Dashboard:
    panels = [
        standings(setting, "Now", 4),
        active_alarms(setting, 5),
        *(_chart(setting, each) for each in _LOCOMOTIVE),
    ]
    return _of_one_unit(setting, "locomotive", "Locomotive", panels)


def traction(setting: Setting) -> dashboard.Dashboard:
    panels = [_chart(setting, each) for each in _TRACTION]
    panels[-1].span(24)
    return _of_one_unit(setting, "traction", "Traction and braking", panels)


def _of_one_unit(setting: Setting, name: str, title: str, panels: list[Any]) -> dashboard.Dashboard:
    return assemble(
        setting, name, title, panels, period="6h", console_path="/locomotives/$unit", one_unit=True
    )


def _chart(setting: Setting, signals: Signals) -> Any:
    catalogue = setting.catalogue
    numbered = (each.format(n=n) for each in signals.names.split() for n in range(1, 7))
    names = [name for name in dict.fromkeys(numbered) if name in catalogue]
    fields = ", ".join(f'{signals.how}("{name}") AS "{_label(catalogue[name].label)}"' for name in names)
    query = (
        f'SELECT {fields} FROM "samples" WHERE {CHOSEN} AND $timeFilter '
        'GROUP BY time($__interval), "unit", "class" fill(null)'
    )
    about = f"The {_SHOWN[signals.how]} reading of each step. A break in the line is time without data."
    if signals.limit:
        about += f" The dashed line is the limit {signals.limit}. {signals.note}"
    unit = suffix(catalogue[names[0]].unit)
    panel = chart(signals.title, about.strip(), query, unit, "$col, $tag_unit ($tag_class)", width=8)
    panel.interval("1s").span_nulls(_LONGEST_PAUSE_MS)
    if signals.limit:
        # The later override wins. Ids hold nothing that a regular expression would take for syntax.
        _draw_limit(panel, signals, setting.class_limits, r"/.* \({}\)$/")
        _draw_limit(panel, signals, setting.unit_limits, r"/.*, {} \([^(]*\)$/")
        panel.thresholds_style(
            build_common.GraphThresholdsStyleConfig().mode(common.GraphThresholdsStyleMode.OFF)
        )
    return panel


def _draw_limit(
    panel: Any, signals: Signals, limits: Mapping[str, Mapping[str, float]], pattern: str
) -> None:
    """A series' name holds its unit and class, so each gets its own limit, and an unknown class gets none."""
    owners: dict[float, list[str]] = {}
    for owner, values in limits.items():
        if signals.limit and signals.limit in values:
            owners.setdefault(round(values[signals.limit], 6), []).append(owner)
    below, above = ("red", "transparent") if signals.how == "min" else ("transparent", "red")
    for value, names in owners.items():
        style = {"thresholds": steps(below, (value, above)), "custom.thresholdsStyle": {"mode": "dashed"}}
        panel.override_by_regexp(pattern.format(f"({'|'.join(names)})"), properties(style))


def _label(text: str) -> str:
    """A fleet's own label stands in an InfluxQL identifier, in which Grafana would also expand a `$`."""
    return " ".join(text.replace("\\", "/").replace('"', "'").replace("$", " ").split())
