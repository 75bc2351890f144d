"""The whole account of one recording."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from locowatch.fuel.meter.meter import Meter
from locowatch.fuel.meter.results import FuelEvent
from locowatch.fuel.meter.setup import MeterSetup
from locowatch.model.batch import Batch

METHODS = ("counter", "rate", "level")


@dataclass
class Summary:
    start_ms: int = 0
    end_ms: int = 0
    totals: Counter[str] = field(default_factory=Counter)
    """By the column names of the table `fuel_hours`."""
    opening_ml: int | None = None
    closing_ml: int | None = None
    events: list[FuelEvent] = field(default_factory=list)
    signals: set[str] = field(default_factory=set)
    rejected: Counter[str] = field(default_factory=Counter)

    @property
    def method(self) -> str:
        """The one that measured the most fuel, or "none"."""
        totals = self.totals
        best = max(METHODS, key=lambda name: (totals[f"{name}_ms"] > 0, self.by_method(name)))
        return best if totals[f"{best}_ms"] else "none"

    @property
    def coverage(self) -> float:
        return sum(self.totals[f"{name}_ms"] for name in METHODS) / max(1, self.end_ms - self.start_ms)

    def by_method(self, name: str) -> int:
        return self.totals[f"{name}_ml"] + (self.totals["gap_ml"] if name == "counter" else 0)


def summarise(setup: MeterSetup, batches: Iterable[Batch]) -> Summary:
    meter, summary = Meter(setup), Summary()
    for batch in batches:
        summary.rejected.update(batch.rejected)
        if len(batch):
            summary.start_ms = summary.start_ms if summary.signals else batch.start_ms
            summary.end_ms = batch.end_ms
            summary.signals.update(batch.names_with_readings)
            meter.feed(batch)
    meter.finish()
    for hour in meter.hours():
        figures = dict(hour.figures)
        opening, summary.closing_ml = figures.pop("opening_ml"), figures.pop("closing_ml")
        summary.opening_ml = opening if summary.opening_ml is None else summary.opening_ml
        del figures["hour_meter_ms"]
        summary.totals.update(figures)
    summary.events = sorted(meter.events, key=lambda event: event.start_ms)
    return summary
