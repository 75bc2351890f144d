"""An alarm, as the rule engine finds it on board, at the depot or in a file."""

import hashlib
from dataclasses import dataclass
from typing import Literal

Severity = Literal["advisory", "warning", "critical"]
# Whether the locomotive may run on, may only run to the depot, or must stop.
Verdict = Literal["run", "depot", "stop"]

SEVERITIES: tuple[Severity, ...] = ("advisory", "warning", "critical")
VERDICTS: tuple[Verdict, ...] = ("run", "depot", "stop")


@dataclass(frozen=True, slots=True)
class Alarm:
    """One unbroken spell of one fault. All times are sample times."""

    code: str
    name: str
    component: str
    severity: Severity
    verdict: Verdict
    title: str
    evidence: str
    """One sentence with the numbers, as they stood at `raised_ms`."""
    start_ms: int
    """When the condition began."""
    raised_ms: int
    """When it had lasted long enough to be an alarm."""
    end_ms: int | None = None
    engine_hours: float | None = None

    def id(self, unit_id: str) -> str:
        """The same wherever and however often the samples are diagnosed."""
        key = f"{unit_id}|{self.code}|{self.component}|{self.start_ms}"
        return hashlib.sha256(key.encode()).hexdigest()[:20]
