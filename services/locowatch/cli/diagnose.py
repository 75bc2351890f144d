"""`locowatch diagnose`: the alarms in a recording, with no server."""

import json
import textwrap
from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import click

from locowatch.cli.options import FILE, class_option, json_option
from locowatch.cli.recording_options import RecordingOptions, recording_options
from locowatch.diagnostics.diagnoser import Diagnoser, alarm_key
from locowatch.diagnostics.reference import VERDICT_WORDS
from locowatch.diagnostics.rulebook import Advice, RuleBook, load_rulebook
from locowatch.diagnostics.trends.recorded import RecordedDrifts
from locowatch.frames.recording import Recording
from locowatch.model.alarm import SEVERITIES, VERDICTS, Alarm
from locowatch.model.errors import InputError
from locowatch.model.profiles import ClassProfile, resolve_profile
from locowatch.model.text import printable
from locowatch.model.times import format_iso, to_datetime

_COLOURS = {"advisory": "cyan", "warning": "yellow", "critical": "red"}
_SPELLS_SHOWN = 5
_BRIEF_MS = 30_000
_WIDTH = 100


@dataclass
class _Findings:
    alarms: list[Alarm] = field(default_factory=list)
    rows: int = 0
    start_ms: int = 0
    end_ms: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    inactive: list[str] = field(default_factory=list)


@click.command()
@click.argument("file", type=FILE)
@class_option
@click.option(
    "--rules",
    "rule_files",
    multiple=True,
    type=FILE,
    help="A rule file of your own, laid over the shipped rules. May be repeated.",
)
@json_option
@recording_options
def command(
    file: Path, class_name: str, rule_files: tuple[Path, ...], as_json: bool, recording: RecordingOptions
) -> None:
    """List the alarms in a recording: a log or a table."""
    profile = resolve_profile(class_name)
    opened = Recording(file, recording)
    book = load_rulebook(rule_files, opened.catalogue)
    findings = _diagnose(opened, book, profile)
    if as_json:
        click.echo(json.dumps(_as_json(findings, book, profile), indent=2))
    else:
        click.echo("\n".join(_as_text(findings, file, book, profile)))


def _diagnose(recording: Recording, book: RuleBook, profile: ClassProfile) -> _Findings:
    diagnoser, drifts = Diagnoser(book, profile), RecordedDrifts(book, profile)
    findings = _Findings()
    alarms: dict[tuple[int, str, str], Alarm] = {}
    signals: set[str] = set()
    for batch in recording.batches():
        findings.rejected.update(batch.rejected)
        if len(batch):
            findings.start_ms = findings.start_ms if findings.rows else batch.start_ms
            findings.end_ms = batch.end_ms
            findings.rows += len(batch)
            signals.update(batch.names_with_readings)
            alarms |= {alarm_key(alarm): alarm for alarm in diagnoser.feed(batch)}
            drifts.feed(batch)
    if not findings.rows:
        raise InputError(f"{recording.path}: holds no readings and no codes, so there is nothing to diagnose")
    alarms |= {alarm_key(alarm): alarm for alarm in drifts.warnings()}
    findings.alarms = sorted(alarms.values(), key=alarm_key)
    findings.inactive = book.inactive(profile, signals)
    return findings


def _as_json(findings: _Findings, book: RuleBook, profile: ClassProfile) -> dict[str, Any]:
    alarms = [
        {
            "code": alarm.code,
            "name": alarm.name,
            "component": alarm.component,
            "severity": alarm.severity,
            "start": format_iso(alarm.start_ms),
            "raised": format_iso(alarm.raised_ms),
            "end": None if alarm.end_ms is None else format_iso(alarm.end_ms),
            "engine_hours": alarm.engine_hours,
            "title": alarm.title,
            "evidence": alarm.evidence,
            "verdict": alarm.verdict,
            "advice": asdict(book.advice(alarm.code, profile)),
        }
        for alarm in findings.alarms
    ]
    return {
        "class": profile.id,
        "start": format_iso(findings.start_ms),
        "end": format_iso(findings.end_ms),
        "alarms": alarms,
        "inactive_rules": findings.inactive,
        "rejected": dict(findings.rejected),
    }


def _as_text(findings: _Findings, file: Path, book: RuleBook, profile: ClassProfile) -> list[str]:
    faults: dict[tuple[str, str], list[Alarm]] = {}
    for alarm in findings.alarms:
        faults.setdefault((alarm.code, alarm.component), []).append(alarm)
    span = _duration(findings.end_ms - findings.start_ms)
    lines = [
        f"{file.name}: {profile.name}, {span} from {_moment(findings.start_ms)} UTC",
        click.style(
            _summary(len(faults), [each for each in findings.alarms if each.end_ms is None]), bold=True
        ),
    ]
    for spells in sorted(faults.values(), key=lambda spells: _urgency(spells[-1])):
        lines += ["", *_describe(spells, book.advice(spells[0].code, profile))]
    notes = []
    if findings.inactive:
        notes += _wrap("Not checked", "for want of signals or class figures: " + ", ".join(findings.inactive))
    if findings.end_ms - findings.start_ms < _BRIEF_MS:
        notes += _wrap("Too brief", "A fault must last some seconds to count, so record a minute or more")
    notes += _wrap("Left out", *(f"{count} × {reason}" for reason, count in findings.rejected.most_common()))
    return [*lines, "", *notes] if notes else lines


def _summary(faults: int, active: list[Alarm]) -> str:
    if not faults:
        return "No alarms."
    counted = f"{faults} fault{'s' if faults > 1 else ''}"
    if not active:
        return f"{counted}, none still active at the end."
    verdict = max((alarm.verdict for alarm in active), key=VERDICTS.index)
    return f"{counted}, {len(active)} still active at the end. The locomotive {VERDICT_WORDS[verdict]}."


def _urgency(alarm: Alarm) -> tuple[bool, int, int]:
    return alarm.end_ms is not None, -SEVERITIES.index(alarm.severity), -VERDICTS.index(alarm.verdict)


def _describe(spells: list[Alarm], advice: Advice) -> list[str]:
    last = spells[-1]
    severity = click.style(last.severity.upper(), fg=_COLOURS[last.severity], bold=True)
    times = [_spell(alarm) for alarm in spells[-_SPELLS_SHOWN:]]
    if len(spells) > _SPELLS_SHOWN:
        times.insert(0, f"{len(spells)} times since {_moment(spells[0].start_ms)}; the last {_SPELLS_SHOWN}:")
    heading = printable(f"{last.code}  {last.title} ({last.component})")
    return [
        f"{severity}  {click.style(heading, bold=True)}",
        *_wrap("  Evidence", last.evidence),
        *_wrap("  When", *times),
        *_wrap("  Verdict", f"While this fault stands, the locomotive {VERDICT_WORDS[last.verdict]}"),
        *_wrap("  Meaning", advice.meaning),
        *_wrap("  Causes", *(f"- {cause}" for cause in advice.causes)),
        *_wrap("  Check", *(f"{n}. {check}" for n, check in enumerate(advice.checks, 1))),
    ]


def _spell(alarm: Alarm) -> str:
    length = "still active" if alarm.end_ms is None else f"for {_duration(alarm.end_ms - alarm.start_ms)}"
    hours = "" if alarm.engine_hours is None else f", at {alarm.engine_hours:.1f} engine hours"
    return f"{_moment(alarm.start_ms)}{hours}, {length}"


def _wrap(heading: str, *paragraphs: str) -> list[str]:
    lines = [line for text in paragraphs for line in textwrap.wrap(printable(text), _WIDTH - 12)]
    return [f"{'' if index else heading:<12}{line}" for index, line in enumerate(lines)]


def _moment(time_ms: int) -> str:
    return f"{to_datetime(time_ms):%Y-%m-%d %H:%M:%S}"


def _duration(span_ms: int) -> str:
    minutes, seconds = divmod(round(span_ms / 1000), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
