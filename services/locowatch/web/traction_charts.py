"""Lays out the traction charts, in per cent of their width and height. Kinds are CSS classes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from locowatch.traction.characteristic import Characteristic
from locowatch.traction.demand import Demand
from locowatch.traction.line import Ruling
from locowatch.traction.load_profile import LoadProfile
from locowatch.traction.rating import GRADIENTS, Rating
from locowatch.traction.stall import StallRisk
from locowatch.web.formats import number
from locowatch.web.i18n import _
from locowatch.web.ticks import multiples_between, round_step

Point = tuple[float, float]


@dataclass
class Plot:
    title: str
    x_label: str
    x_range: Point
    y_range: Point
    x_ticks: list[tuple[float, str]] = field(init=False)
    y_ticks: list[tuple[float, str]] = field(init=False)
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[tuple[str, float, float, str]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.x_range, self.y_range = (
            (low, high if high - low > 1e-3 else low + 1) for low, high in (self.x_range, self.y_range)
        )
        self.x_ticks = [(self.x(value), text) for value, text in _ticks(*self.x_range)]
        self.y_ticks = [(self.y(value), text) for value, text in _ticks(*self.y_range)]

    def x(self, value: float) -> float:
        return round(100 * (value - self.x_range[0]) / (self.x_range[1] - self.x_range[0]), 2)

    def y(self, value: float) -> float:
        return round(100 * (self.y_range[1] - value) / (self.y_range[1] - self.y_range[0]), 2)

    def line(self, kind: str, label: str, points: Iterable[Point]) -> None:
        self.paths.append((kind, "M" + " ".join(f"{self.x(x)},{self.y(y)}" for x, y in points)))
        if label:
            self.legend[kind] = label

    def box(self, kind: str, label: str, left: float, right: float, low: float, high: float) -> None:
        self.line(f"filled {kind}", label, [(left, low), (left, high), (right, high), (right, low)])

    def dot(self, label: str, x: float, y: float, tip: str) -> None:
        self.dots.append(("dot", self.x(x), self.y(y), tip))
        self.legend["dot"] = label


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    step = round_step(high - low, 6)
    decimals = max(0, -math.floor(math.log10(step)))
    return [(mark, number(mark, decimals)) for mark in multiples_between(low, high, step)]


def effort_plots(found: Characteristic) -> list[Plot]:
    points = found.points
    top = 1.15 * max(max(each.class_kn, each.effort_kn) for each in points)
    plot = Plot(_("Tractive effort, kN"), _("km/h"), (0, points[-1].speed_kmh), (0, top))
    if any(each.adhesion_kn < 1.2 * each.effort_kn for each in points):
        plot.line("limit", _("Adhesion"), [(each.speed_kmh, each.adhesion_kn) for each in points])
    label = _("Class, published") if found.class_curve == "published" else _("Class, derived")
    plot.line("second" if found.measurement else "first", label, [(p.speed_kmh, p.class_kn) for p in points])
    if found.measurement:
        plot.line("first", found.about.name, [(each.speed_kmh, each.effort_kn) for each in points])
    for band in found.bands:
        if band.speed_kmh <= points[-1].speed_kmh:
            tip = _("%(power).0f kW, from %(minutes).0f min") % {
                "power": band.power_kw,
                "minutes": band.minutes,
            }
            plot.dot(_("Measured here"), band.speed_kmh, band.effort_kn, tip)
    return [plot]


def rating_plots(found: Rating) -> list[Plot]:
    speeds, shown = found.speeds(), {5: "first", 10: "second", 20: "third", GRADIENTS[-1]: "fourth"}
    plot = Plot(_("Train mass, t"), _("km/h"), (speeds[0], speeds[-1]), (0, 1.1 * max(found.masses(5))))
    for gradient, kind in shown.items():
        plot.line(kind, f"{gradient} ‰", zip(speeds, found.masses(gradient), strict=True))
    return [plot]


def stall_plots(found: StallRisk) -> list[Plot]:
    steady = found.steady_speed
    forces = [
        each for each in found.forces if each.speed_kmh <= 1.6 * max(found.speed_kmh, steady.high_kmh, 5)
    ]
    top = 1.15 * max(max(each.effort_kn, each.resistance_kn) for each in forces)
    climb = Plot(_("Effort and resistance, kN"), _("km/h"), (0, forces[-1].speed_kmh), (0, top))
    climb.box("span", _("Steady speed, 9 climbs in 10"), steady.low_kmh, steady.high_kmh, 0, top)
    for kind, label, scatter_pct, points in (
        ("first", _("Effort"), found.effort_scatter_pct, [(f.speed_kmh, f.effort_kn) for f in forces]),
        (
            "second",
            _("Resistance"),
            found.resistance_scatter_pct,
            [(f.speed_kmh, f.resistance_kn) for f in forces],
        ),
    ):
        climb.line(f"filled faint {kind}", "", _around(points, scatter_pct / 100))
        climb.line(kind, _("%s ± one deviation") % label, points)
    climb.line("limit", _("Calculated speed"), [(found.speed_kmh, 0), (found.speed_kmh, top)])

    masses, title = found.masses, _("Chance of holding %g km/h, %%") % found.speed_kmh
    chance = Plot(title, _("Train mass, t"), (masses[0].mass_t, masses[-1].mass_t), (0, 104))
    wanted = 100 - found.risk_pct
    chance.line("limit", _("%g %% risk") % found.risk_pct, [(x, wanted) for x in chance.x_range])
    chance.line("first", "", [(each.mass_t, 100 * each.hold_probability) for each in masses])
    chance.dot(_("This train"), found.mass_t, 100 * found.hold_probability, f"{number(found.mass_t)} t")
    return [climb, chance]


def _around(points: Sequence[Point], share: float) -> list[Point]:
    return [(x, y * (1 + share)) for x, y in points] + [(x, y * (1 - share)) for x, y in reversed(points)]


def power_parts() -> dict[str, str]:
    return {
        "resistance_kw": _("Resistance"),
        "gradient_kw": _("Gradient"),
        "acceleration_kw": _("Acceleration"),
        "losses_kw": _("Losses"),
        "auxiliary_kw": _("Auxiliaries"),
        "supply_kw": _("Train supply"),
    }


def demand_plots(found: Demand) -> list[Plot]:
    rows, top = found.rows, 1.1 * max(found.rows[-1].total_kw, found.installed_kw or 0)
    plot = Plot(_("Power needed, kW"), _("km/h"), (0, len(rows)), (0, top))
    plot.x_ticks = [(plot.x(place + 0.5), f"{row.speed_kmh:g}") for place, row in enumerate(rows)]
    for place, row in enumerate(rows):
        base = 0.0
        for name, label in power_parts().items():
            if kw := getattr(row, name):
                plot.box(name, label, place + 0.18, place + 0.82, base, base + kw)
                base += kw
    if found.installed_kw:
        plot.line("limit", _("Installed"), [(x, found.installed_kw) for x in plot.x_range])
    plots = [plot, *([_load_plot(found.load_profile)] if found.load_profile else ())]
    return plots + ([_line_plot(found.ruling)] if found.ruling else [])


def _load_plot(load: LoadProfile) -> Plot:
    label, top = (
        _("Output up to this %% of %s kW") % number(load.rated_kw),
        max(b.share_pct for b in load.bands),
    )
    plot = Plot(_("Recorded load, % of engine hours"), label, (0, len(load.bands)), (0, 1.1 * top))
    plot.x_ticks = [
        (plot.x(at + 0.5), str(band.up_to_pct or _("idle"))) for at, band in enumerate(load.bands)
    ]
    for place, band in enumerate(load.bands):
        plot.box("first" if place else "losses_kw", "", place + 0.12, place + 0.88, 0, band.share_pct)
    return plot


def _line_plot(ruling: Ruling) -> Plot:
    places, heights = zip(*ruling.heights, strict=True)
    margin = 0.1 * (max(heights) - min(heights)) + 0.5
    low, high = min(heights) - margin, max(heights) + margin
    plot = Plot(_("Height above the line's start, m"), _("km"), (places[0], places[-1]), (low, high))
    plot.box("span", _("Ruling gradient"), ruling.from_km, ruling.to_km, low, high)
    plot.line("first", "", ruling.heights)
    return plot
