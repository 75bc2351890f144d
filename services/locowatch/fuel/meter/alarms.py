"""The alarm that a drain raises."""

from dataclasses import dataclass, field, replace

from locowatch.fuel.meter.results import FuelEvent
from locowatch.model.alarm import Alarm
from locowatch.model.times import HOUR_MS, MINUTE_MS

CODE = "LW-701"
# A drain is over in minutes, but its alarm should be on the board when the next shift comes.
_STANDS_MS = 12 * HOUR_MS


@dataclass(slots=True)
class DrainAlarms:
    active: list[Alarm] = field(default_factory=list)

    def raise_for(self, drain: FuelEvent, time_ms: int, over: bool) -> list[Alarm]:
        if any(drain.start_ms <= alarm.start_ms < drain.end_ms for alarm in self.active):
            return []
        minutes = max(1, round((drain.end_ms - drain.start_ms) / MINUTE_MS))
        span = f"{minutes} min" if minutes < 120 else f"{minutes / 60:.1f} h"
        where = (
            "" if drain.latitude_deg is None else f" at {drain.latitude_deg:.4f}, {drain.longitude_deg:.4f}"
        )
        evidence = f"The tank lost {(drain.volume_ml or 0) / 1000:.0f} l beyond the burn within {span}{where}"
        alarm = Alarm(
            *(CODE, "fuel_drain", "fuel_tank"),
            severity="warning",
            verdict="run",
            title="Fuel has left the tank without being burnt",
            evidence=evidence + ("." if over else ", and may still be losing fuel."),
            start_ms=drain.start_ms,
            raised_ms=time_ms,
        )
        self.active.append(alarm)
        return [alarm]

    def expire(self, time_ms: int) -> list[Alarm]:
        ended = [each for each in self.active if time_ms >= each.raised_ms + _STANDS_MS]
        self.active = self.active[len(ended) :]
        return [replace(alarm, end_ms=time_ms) for alarm in ended]
