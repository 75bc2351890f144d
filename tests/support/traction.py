"""Runs at full throttle, and a depot's traction setting without a depot."""

import numpy as np

from locowatch.model.batch import Batch
from locowatch.model.fleet import Unit
from locowatch.model.profiles import find_profile
from locowatch.traction.daily import DailyTraction
from locowatch.traction.subject import Setting
from tests.support.depot import MIDNIGHT


def pulling(power_kw, day=0, hour=8, minutes=20, step_s=1, **signals):
    """A TEP-70M at full throttle. A signal given as None is left out."""
    times = MIDNIGHT + (24 * day + hour) * 3_600_000 + np.arange(0, 60 * minutes, step_s) * 1000
    columns = {"generator_power_kw": power_kw, "throttle_pct": 100, "engine_speed_rpm": 1800, "speed_kmh": 85}
    return Batch.from_columns(times, {k: v for k, v in (columns | signals).items() if v is not None})


def days_of(*batches, class_id="tep70m"):
    sums = DailyTraction(find_profile(class_id), None)
    for batch in batches:
        sums.feed(batch)
    return [day for day, _ in sums.changed.values()]


def setting_with(class_id="tep70m", group=None, **runs):
    """Each keyword is a unit, with its batches."""
    units = {name: Unit(name, name, find_profile(class_id), group=group) for name in runs}
    return Setting(units=units, days_of=lambda unit, _: days_of(*runs[unit], class_id=class_id))
