"""Which charts a locomotive's page shows, given the signals that it sends."""

import re
from collections.abc import Collection
from typing import TypedDict

from locowatch.model.signals import Catalogue
from locowatch.web.formats import decimals_of, label
from locowatch.web.i18n import _

MAX_CHARTS = 16
MAX_LINES = 6

# The signals of one chart share their unit.
_STANDARD = (
    (_("Engine speed"), r"engine_speed_rpm"),
    (_("Engine temperatures"), r"(coolant|aux_coolant|oil)_temp_c"),
    (_("Oil pressure"), r"oil_pressure_kpa"),
    (_("Speed"), r"speed_kmh"),
    (_("Generator power"), r"generator_power_kw"),
    (_("Motor currents"), r"motor\d_current_a"),
    (_("Motor winding temperatures"), r"motor\d_temp_c"),
    (_("Engine load and throttle"), r"engine_load_pct|throttle_pct"),
    (_("Fuel rate"), r"fuel_rate_lph"),
    (_("Fuel level"), r"fuel_level_l"),
    (_("Battery voltage"), r"battery_voltage_v"),
    (_("Main reservoir pressure"), r"main_reservoir_kpa"),
)
# A unit that fills fewer standard charts than this has its other signals charted too.
_FEW = 9
_NOT_WORTH_A_CHART = {"engine_hours_h", "fuel_total_l", "latitude_deg", "longitude_deg"}


class Line(TypedDict):
    signal: str
    label: str


class Chart(TypedDict):
    """What static/js/chart.js takes."""

    title: str
    unit: str
    decimals: int
    lines: list[Line]


def chart_of(title: str, signals: list[str], catalogue: Catalogue) -> Chart:
    first = catalogue.describe(signals[0])
    labels = _without_shared_ending([label(catalogue.describe(name)) for name in signals])
    lines = [Line(signal=name, label=text) for name, text in zip(signals, labels, strict=True)][:MAX_LINES]
    return Chart(title=title, unit=first.unit, decimals=decimals_of(first), lines=lines)


def charts_for(sent: Collection[str], catalogue: Catalogue) -> list[Chart]:
    charts = []
    rest = [name for name in catalogue.in_order(sent) if name not in _NOT_WORTH_A_CHART]
    for title, pattern in _STANDARD:
        if signals := [name for name in rest if re.fullmatch(pattern, name)]:
            alone = label(catalogue.describe(signals[0]))
            charts.append(chart_of(title if len(signals) > 1 else alone, signals, catalogue))
            rest = [name for name in rest if name not in signals]
    if len(charts) < _FEW:
        charts += [chart_of(label(catalogue.describe(name)), [name], catalogue) for name in rest]
    return charts[:MAX_CHARTS]


def single_charts(sent: Collection[str], catalogue: Catalogue) -> list[Chart]:
    """One for each signal, from which the viewer puts charts together."""
    return [chart_of(label(catalogue.describe(name)), [name], catalogue) for name in catalogue.in_order(sent)]


def _without_shared_ending(labels: list[str]) -> list[str]:
    """Under the title "Motor currents", the legend need only say "Motor 1" and "Motor 2"."""
    words = [text.split() for text in labels]
    while len(words) > 1 and all(len(each) > 1 and each[-1] == words[0][-1] for each in words):
        words = [each[:-1] for each in words]
    return [" ".join(each) for each in words]
