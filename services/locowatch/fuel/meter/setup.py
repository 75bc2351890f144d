"""What the meter is told about a unit, and the physical constants that it works with."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from locowatch.model.batch import Batch, Values
from locowatch.model.profiles import ClassProfile
from locowatch.model.tank_config import TankConfig
from locowatch.model.times import HOUR_MS

SWELL_PER_C = 0.00085
REFERENCE_C = 15.0
# A diesel's burn for each kWh at the shaft, with room for a worn engine.
LITRES_PER_KWH = 0.27


@dataclass(frozen=True)
class MeterSetup:
    profile: ClassProfile
    tank: TankConfig = field(default_factory=TankConfig)
    zone: tzinfo = UTC

    @property
    def tank_l(self) -> float | None:
        table = self.tank.calibration
        return table[-1][1] if table else self.profile.tank_l

    @property
    def idle_rpm(self) -> float:
        return self.profile.idle_speed_rpm or 720

    @property
    def hour_phase_ms(self) -> int:
        """How long after a UTC hour the zone's own hours begin."""
        offset = self.zone.utcoffset(datetime(2025, 1, 1, tzinfo=self.zone)) or timedelta()
        return -(offset // timedelta(milliseconds=1)) % HOUR_MS

    def full_lph(self, tank_l: float) -> float:
        """At full power. An engine of unknown size is taken to empty its tank in five hours."""
        power_kw = self.profile.engine_power_kw
        return power_kw * LITRES_PER_KWH if power_kw else tank_l / 5

    def most_idle_lph(self, tank_l: float) -> float:
        return max(0.05 * self.full_lph(tank_l), 0.006 * tank_l)

    def litres(self, batch: Batch) -> Values:
        """The gauge's readings as true litres. A dead gauge's zero stays zero."""
        litres, percent = batch.column("fuel_level_l"), batch.column("fuel_level_pct")
        if table := self.tank.calibration:
            readings = np.where(np.isnan(litres), percent, litres)
            gauge, true = zip(*table, strict=True)
            return np.where(readings == 0, 0, np.interp(readings, gauge, true))
        return np.where(np.isnan(litres), percent * ((self.tank_l or np.nan) / 100), litres)
