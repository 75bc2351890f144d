"""What the cab page shows."""

import logging
from dataclasses import asdict
from typing import Any

from locowatch.diagnostics.rulebook import RuleBook
from locowatch.edge.clock import SteadyClock
from locowatch.edge.faultlog import Clearing, FaultLog
from locowatch.edge.onboard import by_urgency
from locowatch.edge.uplink import Uplink
from locowatch.model.agent_config import AgentConfig
from locowatch.model.batch import Batch
from locowatch.model.fixedpoint import MAX_DECIMALS
from locowatch.model.profiles import ClassProfile
from locowatch.model.times import format_iso

log = logging.getLogger(__name__)

STALE_MS = 10_000
MAX_ALARMS = 50
_MOTORS = tuple(f"motor{number}_current_a" for number in range(1, 7))


def _dials(profile: ClassProfile) -> dict[str, tuple[float, float | None]]:
    """The usual gauges and their scales. A sensor's whole range would leave the needle nearly still."""

    def beyond(figure: float | None) -> float | None:
        return figure and float(f"{1.15 * figure:.2g}")

    return {
        "speed_kmh": (0, beyond(profile.max_speed_kmh) or 200),
        "engine_speed_rpm": (0, beyond(profile.rated_speed_rpm) or 3000),
        "coolant_temp_c": (0, 120),
        "oil_pressure_kpa": (0, 800),
        "oil_temp_c": (0, 140),
        "generator_power_kw": (0, beyond(profile.generator_power_kw)),
        "generator_current_a": (0, beyond(profile.generator_max_current_a)),
        "generator_voltage_v": (0, beyond(profile.generator_max_voltage_v)),
        "battery_voltage_v": (0, 36),
        "main_reservoir_kpa": (0, 1200),
        "fuel_level_l": (0, profile.tank_l),
        "fuel_level_pct": (0, 100),
    }


class CabView:
    def __init__(
        self,
        config: AgentConfig,
        book: RuleBook,
        profile: ClassProfile,
        faults: FaultLog,
        clock: SteadyClock,
        uplink: Uplink,
    ) -> None:
        self._config, self._book, self._profile = config, book, profile
        self._faults, self._clock, self._uplink = faults, clock, uplink
        self._dials = _dials(profile)
        self._stale_ms = max(STALE_MS, 3000 / config.sample_rate_hz)
        self._latest: dict[str, tuple[int, float]] = {}
        """Each signal's last reading, at its monotonic time."""

    def show(self, rows: Batch) -> None:
        if self._config.cab:
            offset_ms = self._clock.monotonic() - rows.end_ms
            fresh = {name: (time_ms + offset_ms, value) for name, (time_ms, value) in rows.latest().items()}
            self._latest = self._latest | fresh

    def state(self) -> dict[str, Any]:
        latest, profile, cab = self._latest, self._profile, self._config.cab
        gauges = (cab and cab.gauges) or [name for name in self._dials if name in latest]
        motors = [name for index, name in enumerate(_MOTORS) if index < profile.motors or name in latest]
        faults = self._faults.faults()
        alarms = sorted(map(self._faults.placed, self._faults.standing()), key=by_urgency)
        newest_ms = max((time_ms for time_ms, _ in latest.values()), default=None)
        return {
            "unit": self._config.unit,
            "class": profile.name,
            "time": format_iso(self._clock.now()),
            "clock": self._clock.confirmed_by,
            "live": newest_ms is not None and self._clock.monotonic() - newest_ms <= self._stale_ms,
            "hours": self._hours,
            "gauges": [self._gauge(name) for name in gauges],
            "motors": [self._gauge(name) | {"number": _MOTORS.index(name) + 1} for name in motors],
            "motor_scale": (profile.generator_max_current_a or 0) / (profile.motors or 1),
            "alarms": [
                asdict(alarm) | {"advice": asdict(self._book.advice(alarm.code, profile))}
                for alarm in alarms[:MAX_ALARMS]
            ],
            "verdicts": sorted({alarm.verdict for alarm in alarms}),
            "link": {
                "problem": self._uplink.problem or (None if self._uplink.connected else "connecting"),
                "waiting": self._uplink.waiting_batches,
            },
            "sources": [source.model_dump() for source in self._uplink.reporter.sources()],
            "can_clear": bool(cab and cab.password_hash),
            # Changes whenever the log would read differently.
            "log_edition": [
                faults[-1].number if faults else 0,
                len(alarms),
                sum(fault.clearing is not None for fault in faults),
                *self._clock.stamp,
            ],
        }

    def fault_log(self) -> list[dict[str, Any]]:
        return [line._asdict() for line in reversed(self._faults.lines())]

    def clear(self, number: int, by: str) -> None:
        clock = self._clock
        stamp = clock.stamp
        now_ms = clock.steady() + stamp.offset_ms
        self._faults.clear(number, Clearing(time_ms=now_ms, stamp=stamp, by=by, engine_hours=self._hours))
        log.info("Entry %d of the fault log was cleared by %r", number, by)

    @property
    def _hours(self) -> float | None:
        return reading[1] if (reading := self._latest.get("engine_hours_h")) else None

    def _gauge(self, name: str) -> dict[str, Any]:
        signal, reading = self._book.catalogue.describe(name), self._latest.get(name)
        low, high = self._dials.get(name, (signal.min, None))
        if high is None or (reading and reading[1] > 2 * high):
            high = signal.max
        age_ms = self._clock.monotonic() - reading[0] if reading else None
        exact = next(n for n in range(MAX_DECIMALS + 1) if round(signal.resolution, n) == signal.resolution)
        return {
            "label": signal.label,
            "unit": signal.unit,
            "low": low,
            "high": high,
            "decimals": 0 if high - low >= 100 else min(exact, 1 if high - low >= 10 else 3),
            "value": reading[1] if reading else None,
            "stale_s": age_ms // 1000 if age_ms is not None and age_ms > self._stale_ms else None,
        }
