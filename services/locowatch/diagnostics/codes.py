"""The codes that the control computer and J1939 ECUs report, as alarms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from locowatch.diagnostics.schema import KnownCode
from locowatch.model.alarm import SEVERITIES, Alarm, Severity, Verdict
from locowatch.model.batch import CONTROL_SOURCE, SENSOR_SOURCE, ActiveCode, CodeReport
from locowatch.model.j1939_names import fmi_name, parse_code, spn_name

HoursAt = Callable[[int], float | None]

# Per unit. More than this is a device gone mad, and further codes wait until some have ended.
MAX_ACTIVE_CODES = 1000

_J1939 = "j1939:"
_ENGINE_ECU = "j1939:0"
_LAMPS = {
    "red": "the red stop lamp",
    "amber": "the amber warning lamp",
    "protect": "the protect lamp",
    "malfunction": "the malfunction lamp",
}
# J1939 grades readings out of their normal range: FMI 0 and 1 are the most severe, 16 and 18 moderate.
_FMI_SEVERITY: dict[int, Severity] = {0: "critical", 1: "critical", 16: "warning", 18: "warning"}


class CodeWatch:
    """One unit's active codes, by source. A report speaks only for its own source."""

    def __init__(self, known: Mapping[str, KnownCode], state: dict[str, Any] | None) -> None:
        self._known = known
        self._active = {
            source: {code: Alarm(**fields) for code, fields in alarms.items()}
            for source, alarms in (state or {}).items()
        }

    @property
    def active(self) -> list[Alarm]:
        return [alarm for alarms in self._active.values() for alarm in alarms.values()]

    def dump(self) -> dict[str, Any]:
        return self._active

    def advance(self, reports: Sequence[CodeReport], hours_at: HoursAt) -> list[Alarm]:
        changed = []
        last_words = {(each.time_ms, each.source): each for each in reports if each.source != SENSOR_SOURCE}
        for (time_ms, source), report in sorted(last_words.items()):
            alarms = self._active.pop(source, {})
            reported = {each.code: each for each in report.codes}
            changed += [replace(alarms.pop(code), end_ms=time_ms) for code in alarms.keys() - reported.keys()]
            if new := sorted(reported.keys() - alarms.keys()):
                for code in new[: MAX_ACTIVE_CODES - len(alarms) - len(self.active)]:
                    alarms[code] = self._raise(reported[code], source, time_ms, hours_at(time_ms))
                    changed.append(alarms[code])
            if red := self._turned_red(alarms, reported):
                changed.append(replace(alarms[red], end_ms=time_ms))
                alarms[red] = self._raise(reported[red], source, time_ms, hours_at(time_ms))
                changed.append(alarms[red])
            if alarms:
                self._active[source] = alarms
        return changed

    def _turned_red(self, alarms: Mapping[str, Alarm], reported: Mapping[str, ActiveCode]) -> str | None:
        """The code to raise anew as a Stop. The lamp is the whole ECU's, so it goes to the likeliest one."""
        red = [alarm for code, alarm in alarms.items() if reported[code].lamp == "red"]
        red = [alarm for alarm in red if alarm.code not in self._known and parse_code(alarm.code)]
        if not red or any(alarm.verdict == "stop" for alarm in alarms.values()):
            return None
        return max(red, key=lambda alarm: (SEVERITIES.index(alarm.severity), alarm.start_ms, alarm.code)).code

    def _raise(self, active: ActiveCode, source: str, time_ms: int, hours: float | None) -> Alarm:
        component, sender = _identify(source)
        verdict: Verdict = "run"
        severity: Severity = "warning"
        if known := self._known.get(active.code):
            name, title, severity, verdict = known.name, known.title, known.severity, known.verdict
            # Several ECUs may send one code, and only the component tells their alarms apart.
            component = known.component if source == CONTROL_SOURCE else component
        elif parsed := parse_code(active.code):
            name, title = "j1939_fault", j1939_title(*parsed)
            severity, verdict = _grade(parsed[1], active.lamp)
        else:
            name, title = "unknown_code", f"Unknown code {active.code}"
        return Alarm(
            code=active.code,
            name=name,
            component=component,
            severity=severity,
            verdict=verdict,
            title=title,
            evidence=_evidence(active, sender),
            start_ms=time_ms,
            raised_ms=time_ms,
            engine_hours=hours,
        )


def j1939_title(spn: int, fmi: int) -> str:
    return f"{spn_name(spn) or f'Parameter {spn}'}: {fmi_name(fmi)}"


def _identify(source: str) -> tuple[str, str]:
    """A source as a component, and as the subject of a sentence."""
    if source == CONTROL_SOURCE:
        return source, "The control computer"
    if source == _ENGINE_ECU:
        return "engine", "The engine controller"
    if not source.startswith(_J1939):
        return source, f"Device {source}"
    bus, _, address = source.removeprefix(_J1939).rpartition(":")
    if bus:
        return f"bus{bus}_ecu{address}", f"Controller {address} on bus {bus}"
    return f"ecu{address}", f"Controller {address}"


def _grade(fmi: int, lamp: str) -> tuple[Severity, Verdict]:
    if lamp == "red":
        return "critical", "stop"
    severity = _FMI_SEVERITY.get(fmi, "warning" if lamp else "advisory")
    return severity, "depot" if severity == "critical" else "run"


def _evidence(active: ActiveCode, sender: str) -> str:
    sentence = f"{sender} reports {active.code}"
    if active.occurrences:
        sentence += f", occurrence {active.occurrences}"
    if active.lamp:
        sentence += f", with {_LAMPS.get(active.lamp, active.lamp)} lit"
    return f"{sentence} ({active.note})" if active.note else sentence
