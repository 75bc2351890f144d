"""Each traction answer as tables, for a terminal, CSV or a workbook."""

from collections.abc import Sequence

from locowatch.reports.spreadsheets import Cell, Column, Sheet
from locowatch.traction.characteristic import Characteristic
from locowatch.traction.demand import Demand
from locowatch.traction.rating import GRADIENTS, SPEED_STEP_KMH, Rating
from locowatch.traction.stall import StallRisk
from locowatch.traction.subject import About


def percent(chance: float) -> str:
    """Never 0 or 100, which the model cannot promise."""
    return "> 99.9" if chance > 0.999 else "< 0.1" if chance < 0.001 else f"{100 * chance:.1f}"


def _sheet(
    name: str, about: About, columns: Sequence[Column], rows: Sequence[Sequence[Cell]], *findings: str
) -> Sheet:
    title = f"{name}: {about.name} ({about.basis}) · {about.conditions}"
    return Sheet(name, columns, rows, None, title, [*findings, *about.warnings, about.caution, *about.notes])


def characteristic_sheets(found: Characteristic) -> list[Sheet]:
    columns = [Column("Speed, km/h", 0), Column(f"Class ({found.class_curve}), kN", 1)]
    columns += [Column("Unit, kN", 1), Column("Power is")] if found.measurement else []
    rows: list[list[Cell]] = [
        [each.speed_kmh, each.class_kn, each.effort_kn, "measured" if each.measured_here else "carried over"]
        for each in found.points[::SPEED_STEP_KMH]
    ]
    return [_sheet("Tractive effort", found.about, columns, [row[: len(columns)] for row in rows])]


def rating_sheets(found: Rating) -> list[Sheet]:
    columns = [Column("Gradient, ‰", 0), *(Column(f"{speed} km/h", 0) for speed in found.speeds())]
    rows = [[gradient, *map(int, found.masses(gradient))] for gradient in GRADIENTS]
    return [_sheet("Train mass in t", found.about, columns, rows)]


def stall_sheets(found: StallRisk) -> list[Sheet]:
    steady, risk = found.steady_speed, f"at {found.risk_pct:g} % risk"
    rows = [
        ("Train", f"{found.mass_t:g} t on {found.gradient_permille:g} ‰"),
        (f"Effort at {found.speed_kmh:g} km/h", f"{found.effort_kn:.0f} kN, limited by {found.limited_by}"),
        ("Resistance", f"{found.resistance_kn:.0f} kN"),
        (f"Chance of holding {found.speed_kmh:g} km/h", f"{percent(found.hold_probability)} %"),
        ("Chance of coming to a stand", f"{percent(found.stall_probability)} %"),
        ("Steady speed, 9 climbs in 10", f"{steady.low_kmh:.1f} to {steady.high_kmh:.1f} km/h"),
        (f"Speed held {risk}", f"{steady.at_risk_kmh:.1f} km/h"),
        (f"Heaviest train {risk}", f"{found.heaviest_train_t:.0f} t"),
        ("Heaviest train with no reserve", f"{found.balanced_train_t:.0f} t"),
    ]
    return [_sheet("Stall risk", found.about, [Column("Figure"), Column("Value")], rows)]


_POWER = {
    "speed_kmh": "km/h",
    "resistance_kw": "Resistance",
    "gradient_kw": "Gradient",
    "acceleration_kw": "Acceleration",
    "losses_kw": "Losses",
    "auxiliary_kw": "Auxiliaries",
    "supply_kw": "Train supply",
    "total_kw": "Total",
    "distance_m": "Reached in, m",
}


def demand_sheets(found: Demand) -> list[Sheet]:
    duty = f"{found.mass_t:g} t on {found.gradient_permille:g} ‰, at {found.acceleration_ms2:g} m/s²."
    if ruling := found.ruling:
        duty += f" Ruling gradient: km {ruling.from_km:g} to {ruling.to_km:g}, {ruling.direction}."
    columns = [Column(heading, 0) for heading in _POWER.values()]
    rows = [[getattr(row, name) for name in _POWER] for row in found.rows]
    sheets = [_sheet("Power demand in kW", found.about, columns, rows, duty, found.verdict)]
    if load := found.load_profile:
        columns = [Column(f"Output, % of {load.rated_kw:.0f} kW"), Column("Hours", 1), Column("Share, %", 1)]
        rows = [[band_name(band.up_to_pct), band.hours, band.share_pct] for band in load.bands]
        title = f"Load profile: {found.about.units[0]}, {load.first} to {load.last}"
        sheets.append(Sheet("Load profile", columns, rows, None, title, [load.verdict]))
    return sheets


def band_name(up_to_pct: int) -> str:
    return {0: "idle", 100: "over 90"}.get(up_to_pct, f"{up_to_pct - 10} to {up_to_pct}")
