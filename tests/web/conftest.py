"""A small fleet with one unit in each state, filled through the real pipeline."""

import numpy as np
import pytest

from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Batch, CodeReport
from tests.support.depot import MIDNIGHT, LocalDepot
from tests.support.web import client_for

NOW = MIDNIGHT + 12 * 3_600_000
# 2019-06-08 13:20 UTC
LOG_START = 1_560_000_000_000


def seconds(start_ms, count):
    return start_ms + 1000 * np.arange(count)


@pytest.fixture
def depot(tmp_path):
    units = [
        {"id": "well", "class": "tep70m", "name": "A well one", "tank_l": 4000},
        {"id": "unheard", "class": "cme3m"},
        {"id": "log", "class": "generic"},
        {"id": "fan", "class": "tem-tmh"},
        {"id": "hot", "class": "cme3m", "name": "<img src=x onerror=alert(1)> \"Zed\" & 'co'"},
    ]
    with LocalDepot(tmp_path, NOW, timezone="Europe/Vilnius", units=units) as depot:
        times = seconds(NOW - 600_000, 600)
        speed = np.full(600, 900.0)
        speed[100] = 1500
        well = Batch.from_columns(
            times, {"engine_speed_rpm": speed, "fuel_level_l": 1000}, rejected={"error": 3}
        )
        depot.add(well.rows(0, 200), "well")
        depot.add(well.rows(400, 600), "well")
        hot = {
            "engine_speed_rpm": 1200,
            "coolant_temp_c": np.linspace(108, 112, 600).round(1),
            "engine_hours_h": 5120,
        }
        depot.add(Batch.from_columns(times, hot), "hot")
        reports = [
            CodeReport(int(times[row]), CONTROL_SOURCE, tuple(map(ActiveCode, codes)))
            for row, codes in [(10, ["227"]), (70, []), (300, ["846"])]
        ]
        depot.add(Batch.from_columns(times, {"engine_speed_rpm": 900}, reports), "fan")
        depot.add(Batch.from_columns(seconds(LOG_START, 120), {"engine_speed_rpm": 650}), "log")
        yield depot


@pytest.fixture
def client(depot):
    return client_for(depot)
