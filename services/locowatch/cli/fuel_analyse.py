"""`locowatch fuel analyse`: the fuel account of a recording, with no server."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from locowatch.cli.options import FILE, class_option, json_option
from locowatch.cli.recording_options import RecordingOptions, read_recording, recording_options
from locowatch.fuel.meter import FuelEvent, MeterSetup
from locowatch.fuel.meter.summary import METHODS, Summary, summarise
from locowatch.model.errors import InputError
from locowatch.model.profiles import resolve_profile
from locowatch.model.tank_config import TankConfig
from locowatch.model.times import HOUR_MS, MINUTE_MS, format_iso, to_datetime
from locowatch.model.yamlfile import load_yaml

_FUEL_SIGNALS = ("fuel_total_l", "fuel_rate_lph", "fuel_level_l", "fuel_level_pct")
_METHOD_NAMES = {"counter": "the engine's counter", "rate": "the fuel rate", "level": "the tank level"}


@click.command()
@click.argument("file", type=FILE)
@class_option
@click.option("--tank-l", type=float, metavar="LITRES", help="The tank's size, if not that of the class.")
@click.option(
    "--tank",
    "tank_file",
    type=FILE,
    help="A YAML file with the tank's calibration table and the fuel's density.",
)
@recording_options
@json_option
def command(
    file: Path,
    class_name: str,
    tank_l: float | None,
    tank_file: Path | None,
    recording: RecordingOptions,
    as_json: bool,
) -> None:
    """Account for the fuel in a recording: burn, idling, refuels and drains."""
    if tank_l is not None and not 1 <= tank_l <= 100_000:
        raise click.BadParameter("give the tank's size in litres, from 1 to 100000", param_hint="--tank-l")
    tank = load_yaml(tank_file, TankConfig) if tank_file else TankConfig()
    setup = MeterSetup(resolve_profile(class_name).adjusted({}, tank_l), tank)
    summary = summarise(setup, read_recording(file, recording))
    if summary.signals.isdisjoint(_FUEL_SIGNALS):
        raise InputError(f"{file}: holds no fuel readings; one of {', '.join(_FUEL_SIGNALS)} is needed")
    for warning in _warnings(summary, setup):
        click.echo(f"Warning: {warning}", err=True)
    report = _as_json(summary, setup)
    click.echo(json.dumps(report, indent=2) if as_json else "\n".join(_as_text(report, summary, file, setup)))


def _warnings(summary: Summary, setup: MeterSetup) -> Iterator[str]:
    if "fuel_level_l" not in summary.signals and "fuel_level_pct" in summary.signals and not setup.tank_l:
        yield "the level is in per cent of a tank of unknown size, so it is not used; give --tank-l."
    elif summary.opening_ml is None:
        yield "there is no settled tank level, so refuels and drains cannot be seen."
    if summary.signals.isdisjoint(("engine_speed_rpm", "fuel_rate_lph", "fuel_total_l")):
        yield "no signal shows whether the engine runs, so engine hours count only time in motion."


def _as_json(summary: Summary, setup: MeterSetup) -> dict[str, Any]:
    totals = summary.totals
    burnt_ml = max(0, totals["burnt_ml"])
    hours, kilometres, kilograms = (
        totals["engine_ms"] / HOUR_MS,
        totals["distance_m"] / 1000,
        totals["burnt_g"] / 1000,
    )
    # As in the reports, g/kWh is taken under load, since idling makes no energy to set its fuel against.
    loaded_ml, loaded_wh = (sum(totals[f"band{n}_{unit}"] for n in range(1, 6)) for unit in ("ml", "wh"))
    stocked = summary.opening_ml is not None
    return {
        "class": setup.profile.id,
        "tank_l": setup.tank_l,
        "start": format_iso(summary.start_ms),
        "end": format_iso(summary.end_ms),
        "method": summary.method,
        "coverage": round(summary.coverage, 4),
        "consumed_l": _litres(burnt_ml),
        "consumed_kg": round(max(0, kilograms), 2),
        "by_method_l": {name: _litres(max(0, summary.by_method(name))) for name in METHODS},
        "gap_l": _litres(totals["gap_ml"]),
        **{
            f"{name}_l": _litres(min(totals[f"{name}_ml"], burnt_ml))
            for name in ("traction", "idle", "heating")
        },
        "engine_hours": round(hours, 4),
        "idle_hours": round(totals["idle_ms"] / HOUR_MS, 4),
        "distance_km": round(kilometres, 3),
        "l_per_h": _ratio(burnt_ml / 1000, hours),
        "l_per_km": _ratio(burnt_ml / 1000, kilometres),
        "kg_per_10000_tkm": _ratio(totals["hauled_g"] * 10, totals["gross_tkm"]),
        "g_per_kwh": _ratio(totals["burnt_g"] * loaded_ml, totals["burnt_ml"] * loaded_wh / 1000),
        "opening_l": _litres(summary.opening_ml),
        "refuelled_l": _litres(totals["refuelled_ml"]),
        "drained_l": _litres(totals["drained_ml"]),
        "closing_l": _litres(summary.closing_ml),
        "unexplained_l": _litres(totals["unexplained_ml"] + totals["burnt_ml"] - burnt_ml)
        if stocked
        else None,
        "events": [
            {"kind": event.kind, **_event(event), "error_l": _litres(event.error_ml)}
            for event in _of_kind(summary, "refuel", "drain")
        ],
        "idle_spells": [
            _event(event) | {"ambient_c": event.ambient_c} for event in _of_kind(summary, "idle")
        ],
        "stops": [
            _event(event)
            | {"speed_kmh": event.speed_kmh, "mass_t": event.mass_t, "restart_l": _litres(event.restart_ml)}
            for event in _of_kind(summary, "stop")
        ],
        "rejected": dict(summary.rejected),
    }


def _as_text(report: dict[str, Any], summary: Summary, file: Path, setup: MeterSetup) -> Iterator[str]:
    span = _duration(summary.end_ms - summary.start_ms)
    yield f"{file.name}: {setup.profile.name}, {span} from {_moment(summary.start_ms)} UTC"
    if summary.method == "none":
        yield "The burn could not be measured."
    else:
        burnt = f"Burnt {report['consumed_l']:,.1f} l ({report['consumed_kg']:,.1f} kg)"
        covered = f"{math.floor(100 * report['coverage'])} % of the time covered"
        yield click.style(f"{burnt} by {_METHOD_NAMES[summary.method]}, with {covered}.", bold=True)
    sections = [
        [
            ("Opening stock", "opening_l", "l"),
            ("+ refuelled", "refuelled_l", "l"),
            ("- burnt", "consumed_l", "l"),
            ("- drained", "drained_l", "l"),
            ("- closing stock", "closing_l", "l"),
            ("= unexplained", "unexplained_l", "l"),
        ]
        if report["opening_l"] is not None
        else [],
        [
            ("Traction", "traction_l", "l"),
            ("Idling", "idle_l", "l"),
            ("Train heating", "heating_l", "l"),
            ("In data gaps", "gap_l", "l"),
            ("Engine running", "engine_hours", "h"),
            ("  of it idling", "idle_hours", "h"),
            ("Distance", "distance_km", "km"),
        ],
        [
            ("Per hour", "l_per_h", "l/h"),
            ("Per distance", "l_per_km", "l/km"),
            ("Per haulage", "kg_per_10000_tkm", "kg per 10,000 gross t·km"),
            ("Per energy", "g_per_kwh", "g/kWh"),
        ],
    ]
    for number, section in enumerate(sections):
        shown = [row for row in section if number == 0 or report[row[1]]]
        if shown:
            yield ""
            yield from (f"{label:<16}{report[key]:>z12,.2f} {unit}" for label, key, unit in shown)
    yield ""
    for event in _of_kind(summary, "refuel", "drain"):
        place = (
            "" if event.latitude_deg is None else f" at {event.latitude_deg:.4f}, {event.longitude_deg:.4f}"
        )
        when = f"{_moment(event.start_ms)}, within {_duration(event.end_ms - event.start_ms)}"
        yield f"{event.kind.capitalize():<8}{_litres(event.volume_ml):>7,.0f} l  {when}{place}"
    if not report["events"] and report["opening_l"] is not None:
        yield "No refuels and no drains."
    for title, kind in (("Idling for 10 min or more", "idle"), ("Stops on the line", "stop")):
        if events := _of_kind(summary, kind):
            total_ms = sum(each.end_ms - each.start_ms for each in events)
            yield f"{title}: {len(events)}, {_duration(total_ms)} in all"
    yield from (f"Left out: {count} × {reason}" for reason, count in summary.rejected.most_common())


def _of_kind(summary: Summary, *kinds: str) -> list[FuelEvent]:
    return [event for event in summary.events if event.kind in kinds]


def _event(event: FuelEvent) -> dict[str, Any]:
    return {
        "litres": _litres(event.volume_ml),
        "start": format_iso(event.start_ms),
        "end": format_iso(event.end_ms),
        "latitude_deg": event.latitude_deg,
        "longitude_deg": event.longitude_deg,
    }


def _litres(volume_ml: int | None) -> float | None:
    return None if volume_ml is None else volume_ml / 1000


def _ratio(amount: float, per: float) -> float | None:
    return round(amount / per, 3) if amount > 0 and per > 0 else None


def _moment(time_ms: int) -> str:
    return f"{to_datetime(time_ms):%Y-%m-%d %H:%M}"


def _duration(span_ms: int) -> str:
    hours, minutes = divmod(max(1, round(span_ms / MINUTE_MS)), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
