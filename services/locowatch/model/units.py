"""Units of measure as people spell them, and the conversions between them."""

import re
import unicodedata
from math import pi
from typing import NamedTuple

from locowatch.model.errors import ConfigError

_US_GALLON_L = 3.785411784
_UK_GALLON_L = 4.54609
_MILE_M = 1609.344
_POUND_KG = 0.45359237


class _Unit(NamedTuple):
    quantity: str
    scale: float
    offset: float = 0.0


# Per quantity, a unit's spellings and its size in the first unit.
_SIZES: dict[str, dict[str, float | tuple[float, float]]] = {
    "temperature": {
        "°C|C|degC|oC|celsius|degrees C|°С|С|град С": 1,
        "°F|F|degF|oF|fahrenheit|degrees F": (5 / 9, -160 / 9),
        "K|kelvin": (1, -273.15),
    },
    "pressure": {
        "kPa|кПа": 1,
        "Pa|Па": 0.001,
        "hPa|mbar|millibar": 0.1,
        "MPa|МПа": 1000,
        "bar|barg|bars|бар": 100,
        "psi|psig|lbf/in2": 6.894757293168,
        "kgf/cm2|kg/cm2|kp/cm2|at|кгс/см2|кг/см2": 98.0665,
        "atm|атм": 101.325,
        "mmHg": 0.133322387,
        "inHg": 3.386389,
    },
    "speed": {
        "km/h|kmh|kph|kmph|km/val|км/ч|км/год": 1,
        "m/s|mps|м/с|м/сек": 3.6,
        "mph|mi/h|miles/h": _MILE_M / 1000,
        "kn|knot|knots|kts": 1.852,
    },
    "rotation": {
        "rpm|r/min|rev/min|1/min|min-1|U/min|aps/min|об/мин|об/хв": 1,
        "rps|rev/s": 60,
        "rad/s": 30 / pi,
    },
    "volume": {
        "l|ltr|litre|litres|liter|liters|dm3|л": 1,
        "ml": 0.001,
        "m3|м3": 1000,
        "US gal|gal US|US gallon|US gallons": _US_GALLON_L,
        "UK gal|gal UK|imp gal|UK gallon|UK gallons|imperial gallon|imperial gallons": _UK_GALLON_L,
    },
    "flow": {
        "l/h|lph|ltr/h|litres/h|liters/h|l/val|л/ч|л/год": 1,
        "l/min|lpm|л/мин|л/хв": 60,
        "l/s": 3600,
        "ml/s": 3.6,
        "ml/min": 0.06,
        "m3/h|м3/ч": 1000,
        "US gal/h|US gph|gph US": _US_GALLON_L,
        "UK gal/h|UK gph|gph UK|imp gal/h": _UK_GALLON_L,
    },
    "time": {
        "s|sec|second|seconds|сек": 1,
        "ms|msec|millisecond|milliseconds": 0.001,
        "us|μs|microseconds": 1e-6,
        "ns|nanoseconds": 1e-9,
        "min|minute|minutes|мин|хв": 60,
        "h|hr|hrs|hour|hours|val|ч|год": 3600,
        "d|day|days": 86400,
    },
    "length": {
        "m|metre|metres|meter|meters|м": 1,
        "mm|мм": 0.001,
        "cm|см": 0.01,
        "km|км": 1000,
        "ft|foot|feet": 0.3048,
        "mi|mile|miles": _MILE_M,
    },
    "mass": {"kg|кг": 1, "t|tonne|tonnes|т": 1000, "lb|lbs": _POUND_KG, "short ton": 2000 * _POUND_KG},
    "current": {"A|amp|amps|ampere|amperes|А": 1, "mA|мА": 0.001, "kA|кА": 1000},
    "voltage": {"V|volt|volts|VDC|В": 1, "mV|мВ": 0.001, "kV|кВ": 1000},
    "power": {
        "milliwatt": 1e-6,
        "kW|кВт": 1,
        "W|Вт": 0.001,
        "MW|МВт": 1000,
        "hp|bhp": 0.745699872,
        "PS|л.с.": 0.73549875,
    },
    "force": {"kilonewton": 1, "N": 0.001, "kgf|кгс": 0.00980665, "tf|тс": 9.80665, "lbf": 0.004448222},
    "resistance": {
        "milliohm": 1e-6,
        "kΩ|kohm|kohms|кОм": 1,
        "Ω|ohm|ohms|Ом": 0.001,
        "MΩ|Mohm|megohm|МОм": 1000,
    },
    "share": {"%|pct|percent|per cent": 1, "‰|permille": 0.1, "fraction|ratio": 100},
    "angle": {"°|deg|degree|degrees": 1, "rad": 180 / pi},
}
# The few spellings in which case matters.
_CASED = {"mΩ": "milliohm", "mOhm": "milliohm", "mW": "milliwatt", "kN": "kilonewton"}
_GALLONS = {"gal", "gals", "gallon", "gallons", "gph", "gal/h", "gallons/h"}


def _key(spelling: str) -> str:
    """NFKC folds ℃, ² and the ohm sign."""
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°").replace("˚", "°")).replace("−", "-")
    text = _CASED.get(text.strip(), text)
    return re.sub(r"/(hr|hour)$", "/h", re.sub(r"[\s._^()]", "", text).lower())


_UNITS = {
    _key(spelling): _Unit(quantity, *(size if isinstance(size, tuple) else (size,)))
    for quantity, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split("|")
}


def is_unit(spelling: str) -> bool:
    return _key(spelling) in _UNITS or _key(spelling) in _GALLONS


def converter(from_unit: str, to_unit: str) -> tuple[float, float]:
    """(scale, offset), so that a value in `to_unit` is value × scale + offset."""
    if _key(from_unit) == _key(to_unit):
        return 1.0, 0.0
    source, target = _find(from_unit, to_unit), _find(to_unit, from_unit)
    if source.quantity != target.quantity:
        raise ConfigError(
            f"{from_unit!r} measures {source.quantity} and {to_unit!r} {target.quantity}, "
            "so one cannot be converted to the other"
        )
    return source.scale / target.scale, (source.offset - target.offset) / target.scale


def _find(spelling: str, other: str) -> _Unit:
    key = _key(spelling)
    if key in _UNITS:
        return _UNITS[key]
    if key in _GALLONS:
        rate = "/h" if key.endswith("h") else ""
        raise ConfigError(f"{spelling!r} may be US or imperial; write 'US gal{rate}' or 'UK gal{rate}'")
    known = _UNITS.get(_key(other))
    choices = ", ".join(each.split("|")[0] for each in _SIZES[known.quantity]) if known else ""
    raise ConfigError(
        f"unknown unit {spelling!r}; " + (f"choose from {choices}" if known else "give a scale")
    )
