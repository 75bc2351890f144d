"""What the doctor learns, from sources of its own or from those of a running agent."""

import time
from typing import Literal

from pydantic import BaseModel, ConfigDict

from locowatch.edge.sources import Source
from locowatch.model.source_health import SourceHealth

_SHOWN_REASONS = 10


class SourceFindings(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    health: SourceHealth
    signals: dict[str, float | None]
    """The newest readings. None is a failed sensor."""
    missing: list[str]
    """Mapped, or delivered earlier, but not arriving."""
    codes: list[str]
    rejected: dict[str, int]
    clock_error_s: float | None = None


class Findings(BaseModel):
    version: Literal[1] = 1
    agent_running: bool = False
    sources: list[SourceFindings] = []
    link_problem: str | None = None
    waiting_batches: int | None = None


def examine(source: Source, patient: bool = True) -> SourceFindings:
    meter, oldest = source.meter, time.monotonic() - source.silent_after_s
    # Copies, since the source's thread goes on writing.
    latest, active, rejected = dict(meter.latest), dict(meter.active), dict(meter.rejected)
    fresh = {name: value for name, (read_at, value) in latest.items() if read_at >= oldest}
    return SourceFindings(
        health=source.health(patient),
        signals={name: value if abs(value) < float("inf") else None for name, value in fresh.items()},
        missing=sorted((source.signals | latest.keys()) - fresh.keys()),
        codes=sorted({each.code for codes in active.values() for each in codes}),
        rejected=dict(sorted(rejected.items(), key=lambda each: -each[1])[:_SHOWN_REASONS]),
        clock_error_s=meter.clock_error_s,
    )
