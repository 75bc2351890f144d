"""The stretch of sample time that one run of an analysis has covered."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Span:
    """From `start_ms` up to, but without, `stop_ms`."""

    start_ms: int
    stop_ms: int
    now_ms: int
    rework: bool = False
    """It was analysed before, from fewer samples: replace what was decided in it."""
    quiet: bool = False
    """Its samples are late or imported, so what they show is news to page no one with."""
