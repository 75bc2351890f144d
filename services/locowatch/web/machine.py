"""A unit's latest values, arranged as the machine is, with their limits and their alarms."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import RowMapping

from locowatch.model.signals import Catalogue, Signal, builtin_catalogue
from locowatch.store.queries.standings import Standing
from locowatch.web.formats import label, number
from locowatch.web.i18n import _


class _Watched(NamedTuple):
    """The rules that judge a signal, and the names of their limits."""

    rules: str
    high: str = ""
    low: str = ""


# By signal, without its number.
_WATCHED = {
    "engine_speed_rpm": _Watched("engine_overspeed", "engine_max_rpm"),
    "coolant_temp_c": _Watched("coolant_overheat", "coolant_max_c"),
    "aux_coolant_temp_c": _Watched("aux_coolant_overheat", "aux_coolant_max_c"),
    "coolant_pressure_kpa": _Watched("coolant_pressure_low"),
    "oil_temp_c": _Watched("oil_overheat", "oil_max_c"),
    "oil_pressure_kpa": _Watched("oil_pressure_low", low="oil_min_idle_kpa oil_min_rated_kpa"),
    "boost_pressure_kpa": _Watched("boost_low"),
    "exhaust_temp_c": _Watched("exhaust_overheat", "exhaust_max_c"),
    "generator_current_a": _Watched("generator_overcurrent current_mismatch", "generator_trip_a"),
    "generator_voltage_v": _Watched("generator_overvoltage", "generator_trip_v"),
    "generator_power_kw": _Watched("power_low"),
    "generator_winding_temp_c": _Watched("generator_overheat", "generator_max_c"),
    "rectifier_temp_c": _Watched("rectifier_overheat", "rectifier_max_c"),
    "insulation_kohm": _Watched("insulation_low", low="insulation_min_kohm"),
    "motor_current_a": _Watched("motor_open_circuit motor_current_imbalance"),
    "motor_temp_c": _Watched("motor_overheat", "motor_max_c"),
    "motor_bearing_temp_c": _Watched("bearing_overheat", "bearing_max_c"),
    "axle_speed_kmh": _Watched("wheel_slip wheel_slide"),
    "brake_resistor_temp_c": _Watched("brake_resistor_overheat", "brake_resistor_max_c"),
    "motor_fan_speed_rpm": _Watched("motor_fan_stopped"),
    "battery_voltage_v": _Watched("battery_not_charging battery_flat battery_overcharging"),
    "aux_voltage_v": _Watched("aux_voltage_abnormal"),
    "heating_voltage_v": _Watched("heating_voltage_abnormal"),
    "heating_current_a": _Watched("heating_overload"),
    "main_reservoir_kpa": _Watched("main_reservoir_low air_leak", low="reservoir_min_kpa"),
}
_MOTOR_ROWS = {
    "motor{}_current_a": _("Current"),
    "motor{}_temp_c": _("Winding"),
    "motor{}_bearing_temp_c": _("Bearing"),
    "axle{}_speed_kmh": _("Axle speed"),
}
_MOTOR_NUMBERS = range(1, 7)
_COOLING = re.compile(r"(motor_fan|brake_resistor)(\d)")
_COOLING_LABELS = {"motor_fan": _("Motor fan %s"), "brake_resistor": _("Resistor %s")}
# Each part's title, and the components whose alarms mark it. A signal's group names its part.
_PARTS = {
    "engine": (_("Engine"), r"engine.*"),
    "traction": (_("Generator and power circuit"), r"generator|rectifier|traction"),
    "cooling": (_("Brake resistors and fans"), r"(motor_fan|brake_resistor)\d?"),
    "auxiliary": (_("Auxiliaries"), r"battery|aux_network|heating|air"),
    "fuel": (_("Fuel"), r"fuel_tank"),
    "motion": (_("Motion"), r""),
    "other": (_("Other"), r""),
}


@dataclass(frozen=True)
class Value:
    name: str
    label: str
    signal: Signal
    time_ms: int
    value: float
    recent: bool
    limit: str
    alarm: RowMapping | None


@dataclass(frozen=True)
class Part:
    title: str
    values: Sequence[Value]
    alarm: RowMapping | None
    """The worst that is active."""


@dataclass(frozen=True)
class Motors:
    alarms: Mapping[int, RowMapping | None]
    """By the number of each motor that the unit reports."""
    rows: Sequence[tuple[str, Mapping[int, Value]]]


@dataclass(frozen=True)
class Machine:
    parts: Mapping[str, Part]
    """Only those with values."""
    motors: Motors | None


def machine_of(standing: Standing, catalogue: Catalogue, limits: Mapping[str, float]) -> Machine:
    values = {name: _value(name, standing, catalogue, limits) for name in catalogue.in_order(standing.latest)}
    rows = [
        (title, cells)
        for pattern, title in _MOTOR_ROWS.items()
        if (
            cells := {n: values.pop(pattern.format(n)) for n in _MOTOR_NUMBERS if pattern.format(n) in values}
        )
    ]
    numbers = sorted({n for _title, cells in rows for n in cells})
    motors = Motors({n: _worst(standing, rf"(motor|axle){n}(_.*)?", ()) for n in numbers}, rows)
    parts = {}
    for key, (title, components) in _PARTS.items():
        if own := [each for each in values.values() if _part_of(each) == key]:
            parts[key] = Part(title, own, _worst(standing, components, own))
    return Machine(parts, motors if rows else None)


def _part_of(value: Value) -> str:
    return "cooling" if _COOLING.match(value.name) else value.signal.group


def _worst(standing: Standing, components: str, values: Sequence[Value]) -> RowMapping | None:
    marked = {each.alarm["id"] for each in values if each.alarm}
    found = (
        each
        for each in standing.alarms
        if each["id"] in marked or re.fullmatch(components, each["component"])
    )
    return next(found, None)


def _value(name: str, standing: Standing, catalogue: Catalogue, limits: Mapping[str, float]) -> Value:
    watched = _WATCHED.get(re.sub(r"\d", "", name), _Watched(""))

    def concerns(alarm: RowMapping) -> bool:
        """A sensor's alarm has the signal as its component; motor 4's has `motor4`."""
        component = alarm["component"]
        same_member = not component[-1:].isdigit() or name.startswith(component)
        return component == name or (alarm["name"] in watched.rules.split() and same_member)

    time_ms, value = standing.latest[name]
    alarm = next(filter(concerns, standing.alarms), None)
    limit = _limit(watched, limits)
    signal = catalogue.describe(name)
    cooling = _COOLING.match(name)
    text = (
        _COOLING_LABELS[cooling[1]] % cooling[2] if cooling and name in builtin_catalogue() else label(signal)
    )
    return Value(name, text, signal, time_ms, value, standing.is_recent(name), limit, alarm)


def _limit(watched: _Watched, limits: Mapping[str, float]) -> str:
    """A limit that rises with engine speed is given as a span."""
    names = (watched.high or watched.low).split()
    figures = "–".join(number(limits[name], int(limits[name] % 1 > 0)) for name in names if name in limits)
    return figures and (_("max %s") if watched.high else _("min %s")) % figures
