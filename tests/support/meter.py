"""Small made-up series for the fuel meter, and what it makes of them."""

import numpy as np
import pytest

from benchmarks.fuel_tanks import START_MS
from locowatch.fuel.meter import MeterSetup
from locowatch.fuel.meter.summary import summarise
from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile

# Its tank holds 5,000 l.
SHUNTER = MeterSetup(find_profile("cme3m"))
GENERIC = MeterSetup(find_profile("generic"))
STEPS = pytest.mark.parametrize("step", [1, 10, 60, 300])


def seconds(hours, step=10):
    return np.arange(0, int(hours * 3600) + 1, step)


def ramp(t, start, end):
    return np.clip((t - start) / (end - start), 0, 1)


def noise(t, size, seed=0):
    return np.random.default_rng(seed).uniform(-size, size, len(t))


def run(t, setup=SHUNTER, keep=None, **columns):
    batch = Batch.from_columns(START_MS + 1000 * t, columns)
    if keep is not None:
        batch = Batch(batch.time_ms[keep], batch.names, batch.values[:, keep])
    return summarise(setup, [batch])


def litres(summary, name="burnt"):
    return summary.totals[f"{name}_ml"] / 1000


def moves(summary):
    return [(e.kind, e.volume_ml / 1000) for e in summary.events if e.kind in ("refuel", "drain")]


def about(kind, volume, within=30):
    return kind, pytest.approx(volume, abs=within)
