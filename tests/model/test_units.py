import pytest

from locowatch.model.errors import ConfigError
from locowatch.model.signals import builtin_catalogue
from locowatch.model.units import converter, is_unit


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (212, "°F", "°C", 100),
        (212, "deg F", "℃", 100),
        (0, "°C", "K", 273.15),
        (4.2, "Bar", "kPa", 420),
        (100, "psi", "kPa", 689.4757),
        (1, "кгс/см²", "kPa", 98.0665),
        (60, "mph", "km/h", 96.56064),
        (10, "US gal", "l", 37.85412),
        (10, "gal (UK)", "L", 45.4609),
        (1, "US gal/hr", "l/h", 3.785412),
        (2, "MΩ", "kΩ", 2000),
        (2, "mΩ", "Ω", 0.002),
        (2, "tf", "kN", 19.6133),
        (7, "notch", "notch", 7),
    ],
)
def test_conversions(value, source, target, expected):
    scale, offset = converter(source, target)
    assert value * scale + offset == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [("gal", "l", "US or imperial"), ("bar", "°C", "measures pressure"), ("torr", "kPa", "choose from kPa")],
)
def test_what_cannot_be_converted_says_why(source, target, cause):
    with pytest.raises(ConfigError, match=cause):
        converter(source, target)


def test_every_unit_of_the_catalogue_is_known():
    assert all(is_unit(signal.unit) for signal in builtin_catalogue().values())
