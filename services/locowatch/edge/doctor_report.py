"""The doctor's findings, judged against the unit's class and put into words."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from locowatch.edge.config import load_rules
from locowatch.edge.doctor_findings import Findings, SourceFindings
from locowatch.model.agent_config import AgentConfig
from locowatch.model.profiles import ClassProfile
from locowatch.model.signals import builtin_catalogue

_WIDTH = 100
_CLOCK_TOLERANCE_S = 5
_LEVELS = {"fuel_level_l", "fuel_level_pct"}


class Report:
    def __init__(self, config: AgentConfig, findings: Findings) -> None:
        self._config = config
        self._findings = findings
        book, self._profile = load_rules(config)
        self._catalogue = book.catalogue
        self._giver: dict[str, SourceFindings] = {}
        for source in findings.sources:
            for name, value in source.signals.items():
                if value is not None:
                    self._giver.setdefault(name, source)
        usable = {name for name, source in self._giver.items() if not self._flaw(name, source.signals[name])}
        covered = usable | _LEVELS if usable & _LEVELS else usable
        expected = dict.fromkeys((*_expected(self._profile), *config.signals))
        self.missing = [name for name in expected if name not in covered]
        self.inactive_rules = book.inactive(self._profile, usable)

    @property
    def problems(self) -> list[str]:
        """What an installer must put right. A sensor that the locomotive lacks is not among them."""
        findings = self._findings
        problems = [] if findings.sources else ["the config lists no source that could be examined"]
        for source in findings.sources:
            health = source.health
            if health.state != "ok" or health.problem:
                problems.append(f"{health.name}: {health.problem or 'it has only just started; ask again'}")
            for name, value in source.signals.items():
                if flaw := self._flaw(name, value):
                    problems.append(f"{health.name}: {name}: {flaw}")
        return [*problems, f"link: {findings.link_problem}"] if findings.link_problem else problems

    def as_json(self) -> dict[str, Any]:
        return self._findings.model_dump(mode="json") | {
            "unit": self._config.unit,
            "missing_signals": self.missing,
            "inactive_rules": self.inactive_rules,
            "problems": self.problems,
        }

    def lines(self, link: bool = True) -> Iterator[str]:
        findings = self._findings
        seen = "as the running agent sees it" if findings.agent_running else "sources opened for this check"
        yield f"Unit {self._config.unit}, class {self._profile.name}: {seen}"
        for source in findings.sources:
            yield ""
            yield from self._source_lines(source)
        if not self._giver:
            yield from ("", "No signal arrives, so no rule can fire")
        elif self.missing:
            yield ""
            yield from _listed(
                f"Signals of this class that do not arrive ({len(self.missing)})", self.missing
            )
        if self._giver and self.inactive_rules:
            yield from _listed("Rules that cannot fire", self.inactive_rules)
        if link:
            yield ""
            yield from self._link_lines()
        yield ""
        problems = self.problems
        yield f"To put right ({len(problems)}):" if problems else "Nothing to put right."
        yield from (f"  - {problem}" for problem in problems)

    def _source_lines(self, source: SourceFindings) -> Iterator[str]:
        health = source.health
        reopened = f", failures: {health.failures:,}" if health.failures else ""
        yield f"{health.name}: {health.state.upper()}, readings: {health.readings:,}{reopened}"
        if health.problem:
            yield f"  {health.problem}"
        for name in self._catalogue.in_order(source.signals):
            value, signal = source.signals[name], self._catalogue.describe(name)
            note = self._flaw(name, value)
            if not note and self._giver[name] is not source:
                note = f"not used: {self._giver[name].health.name} is listed first"
            shown = "-" if value is None else f"{round(value / signal.resolution) * signal.resolution:.10g}"
            yield f"  {name:<26} {shown:>12} {signal.unit:<5} {note}".rstrip()
        if source.codes:
            yield from _listed("  Active codes", source.codes)
        if source.missing and health.state == "ok":
            yield from _listed("  Mapped but not arriving", source.missing)
        if source.rejected:
            yield from _listed("  Rejected", [f"{why} ({count:,})" for why, count in source.rejected.items()])
        if abs(error_s := source.clock_error_s or 0) > _CLOCK_TOLERANCE_S:
            side = "ahead of" if error_s > 0 else "behind"
            yield f"  The system clock is {abs(error_s):,.0f} s {side} GPS, which can make TLS fail"

    def _link_lines(self) -> Iterator[str]:
        findings, broker = self._findings, self._config.broker
        if findings.link_problem:
            yield f"Link: DOWN, {findings.link_problem}"
        elif findings.agent_running:
            yield "Link: the agent reports no problem"
        else:
            yield f"Link: OK, {broker.host}:{broker.port} accepts this unit"
            yield "  No data was sent, so whether the collector answers shows only once the agent runs"
        if findings.waiting_batches is not None:
            yield f"  Batches in the spool: {findings.waiting_batches:,}"

    def _flaw(self, name: str, value: float | None) -> str:
        signal = self._catalogue.describe(name)
        if value is None:
            return "the device says that its sensor has failed"
        if not signal.min - signal.resolution / 2 <= value <= signal.max + signal.resolution / 2:
            return (
                f"outside {signal.min:.10g} to {signal.max:.10g}; check type, byte order, scale and no_value"
            )
        return ""


def _expected(profile: ClassProfile) -> Iterator[str]:
    for name, signal in builtin_catalogue().items():
        numbered = re.match(r"(?:motor|axle|brake_resistor)(\d)", name)
        if (
            (profile.motors or signal.group in ("engine", "fuel"))
            and (not numbered or int(numbered[1]) <= profile.motors)
            and (profile.heating_power_kw or not name.startswith("heating"))
        ):
            yield name


def _listed(title: str, items: Sequence[str]) -> list[str]:
    return textwrap.wrap(f"{title}: {', '.join(items)}", _WIDTH, subsequent_indent="    ")
