"""Where every frame decoder writes, whatever its protocol."""

from typing import Protocol

from locowatch.model.batch import CodeReport


class Sink(Protocol):
    def reading(self, time_ms: int, name: str, value: float) -> None:
        """One raw reading, or `SENSOR_ERROR` where the device says that its sensor has failed."""

    def codes(self, report: CodeReport) -> None:
        """All the codes that one source has active."""

    def reject(self, reason: str, count: int = 1) -> None:
        """Input that gave no reading. Reasons are counted by their text, so keep data out of it."""
