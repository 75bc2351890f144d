import numpy as np
import pytest

from locowatch.jobs.trends import JOB
from locowatch.model.batch import Batch
from locowatch.model.times import DAY_MS, MINUTE_MS
from tests.support.depot import MIDNIGHT


def _shifts(days, seed=0, coolant=0, oil=0, insulation=0, air=10, heaviest=100, clogging=0):
    """Six hours of work a day, a row a minute. Each change is a number, or a function of the day."""
    random = np.random.default_rng(seed)
    time_ms = (MIDNIGHT + DAY_MS * np.arange(days)[:, None] + MINUTE_MS * np.arange(360, 720)).ravel()
    day = (time_ms - MIDNIGHT) / DAY_MS
    coolant, oil, insulation, air, heaviest, clogging = (
        (each(day) if callable(each) else each) + 0 * day
        for each in (coolant, oil, insulation, air, heaviest, clogging)
    )
    load = np.rint(np.repeat(random.choice([0.05, 0.5, 1], len(day) // 20), 20) * heaviest)
    heat = np.convolve(load, np.exp(-np.arange(30) / 5) / 5.5)[: len(load)] / 100
    rpm = 600 + 12 * load
    columns = {
        "engine_speed_rpm": rpm,
        "engine_load_pct": load,
        "ambient_temp_c": np.round(air, 1),
        "coolant_temp_c": np.round(np.maximum(80 + 8 * heat, air + (62 + clogging) * heat) + coolant, 1),
        "oil_temp_c": np.round(85 + 5 * heat, 1),
        "oil_pressure_kpa": np.rint((120 + 0.2 * rpm) * (1 - oil) + random.normal(0, 3, len(day))),
        "insulation_kohm": np.rint(30_000 * np.exp(np.repeat(random.normal(0, 0.2, days), 360) - insulation)),
        "radiator_fan_pct": np.rint(np.minimum(100 * (62 + clogging) * heat / (88 - air), 100)),
    }
    return Batch.from_columns(time_ms, columns)


@pytest.fixture
def shifts():
    return _shifts


@pytest.fixture
def judge_all():
    def run(depot):
        depot.settle()
        step = JOB.make(depot.job_context)
        while step():
            pass

    return run
