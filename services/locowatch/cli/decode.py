"""`locowatch decode`: what a recording holds."""

import json
import logging
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Any

import click

from locowatch.cli.options import json_option
from locowatch.cli.recording_options import RecordingOptions, recording_options
from locowatch.cli.text_table import table_lines
from locowatch.frames.formats import NMEA, TABLE
from locowatch.frames.recording import Recording
from locowatch.frames.summary import CodeSummary, SignalSummary, Summary, summarise
from locowatch.frames.table.propose import propose_mapping
from locowatch.model.batch import CONTROL_SOURCE
from locowatch.model.errors import InputError
from locowatch.model.j1939_names import fmi_name, parse_code, spn_name
from locowatch.model.times import format_iso

log = logging.getLogger(__name__)

_FIGURES = ("min", "max", "first", "last")
_RECORDS = {TABLE: "rows", NMEA: "sentences"}


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@json_option
@click.option("--propose-mapping", "propose", is_flag=True, help="Print a draft mapping for a table.")
@recording_options
def command(file: Path, as_json: bool, propose: bool, recording: RecordingOptions) -> None:
    """Show the signals and faults in a recording, over every frame.

    FILE is a candump, ASC, TRC, BLF, MF4 or NMEA log, or a CSV, TSV or xlsx table.
    """
    opened = Recording(file, recording)
    if propose:
        if opened.format != TABLE:
            raise InputError(f"{file}: a {opened.format} log, and only a table has columns to map")
        # As bytes, so that redirecting it on Windows still gives UTF-8.
        click.echo(propose_mapping(file, opened.mapping, opened.catalogue).encode())
        return
    summary = summarise(opened)
    if not summary.signals and not summary.codes:
        log.warning("%s holds no reading that Locowatch knows", file)
    if implausible := summary.implausible():
        log.warning("%s: readings that no working sensor gives, in %s", file, ", ".join(implausible))
    result = _describe(summary)
    click.echo(json.dumps(result, indent=2) if as_json else _as_text(result))


def _describe(summary: Summary) -> dict[str, Any]:
    names = summary.catalogue.in_order(summary.signals)
    faults = [
        _fault(source, each, *numbers)
        for source, codes in summary.codes.items()
        for code, each in codes.items()
        if source != CONTROL_SOURCE and (numbers := parse_code(code))
    ]
    control = summary.codes.get(CONTROL_SOURCE, {})
    return {
        "format": summary.format,
        _RECORDS.get(summary.format, "frames"): summary.records,
        "start": format_iso(summary.start_ms),
        "end": format_iso(summary.end_ms),
        "signals": {name: _signal(summary.signals[name]) for name in names},
        "faults": sorted(faults, key=lambda each: (each["source"], each["spn"], each["fmi"], each["bus"])),
        "error_codes": [{"code": code, **_period(control[code])} for code in sorted(control)],
        "rejected": dict(sorted(summary.rejected.items())),
    }


def _signal(signal: SignalSummary) -> dict[str, Any]:
    # Rounding takes off only what binary fractions add: 187 × 0.4 is 74.8.
    result = {"count": signal.count} | {key: round(getattr(signal, key), 8) for key in _FIGURES}
    if origin := signal.origin:
        result |= {"source": origin.address, "bus": origin.bus, "pgn": origin.pgn}
    return result


def _fault(source: str, seen: CodeSummary, spn: int, fmi: int) -> dict[str, Any]:
    *bus, address = map(int, source.split(":")[1:])
    return {
        "source": address,
        "spn": spn,
        "fmi": fmi,
        "occurrences": seen.code.occurrences,
        "bus": bus[0] if bus else 1,
        "name": f"{spn_name(spn) or 'Unlisted parameter'}: {fmi_name(fmi)}",
        "lamp": seen.code.lamp,
        "note": seen.code.note,
        **_period(seen),
    }


def _period(seen: CodeSummary) -> dict[str, Any]:
    return {"first": format_iso(seen.first_ms), "last": format_iso(seen.last_ms), "active": seen.active}


def _as_text(result: dict[str, Any]) -> str:
    unit = _RECORDS.get(result["format"], "frames")
    signals = [
        [name, f"{each['count']:,}", *(f"{each[key]:.10g}" for key in _FIGURES), _sender(each)]
        for name, each in result["signals"].items()
    ]
    faults = [
        [
            f"SPN {each['spn']} FMI {each['fmi']}",
            _sender(each),
            "?" if each["occurrences"] is None else str(each["occurrences"]),
            _state(each),
            "; ".join(filter(None, [each["name"], each["note"]])),
        ]
        for each in result["faults"]
    ]
    faults += [[ascii(each["code"])[1:-1], "control", "", _state(each), ""] for each in result["error_codes"]]
    rejected = [[reason, f"{count:,}"] for reason, count in result["rejected"].items()]
    parts = [
        f"{result['format']}, {result[unit]:,} {unit}, {result['start']} to {result['end']}",
        _table(["Signal", "Count", "Min", "Max", "First", "Last", "Source"], signals, range(1, 7))
        or "No signals.",
        _table(["Fault", "Source", "Times", "At the end", "Meaning"], faults, (1, 2)) or "No faults.",
        _table(["Not used", "Count"], rejected, (1,)),
    ]
    return "\n\n".join(filter(None, parts))


def _sender(item: dict[str, Any]) -> str:
    return f"{item['bus']}:{item['source']}" if item.get("bus", 1) > 1 else str(item.get("source", "-"))


def _state(item: dict[str, Any]) -> str:
    return "active" if item["active"] else "cleared"


def _table(header: list[str], rows: Sequence[list[str]], right: Container[int]) -> str:
    return "\n".join(table_lines([header, *rows], right)) if rows else ""
