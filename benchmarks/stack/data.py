"""One simulated week, encoded once. Each unit plays a stretch of it, moved to the time that is needed."""

import json
import pickle
import zlib
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from locowatch.model.batch import CONTROL_SOURCE, SENSOR_SOURCE, CodeReport
from locowatch.model.profiles import find_profile
from locowatch.model.times import SECOND_MS
from locowatch.simulator.locomotive import Locomotive
from locowatch.store.history.samples import only
from locowatch.wire.body import Body, encode_body
from locowatch.wire.varint import encode_varints

KEPT = Path(__file__).resolve().parents[2] / "build" / "bench"
CLASS = "tep70m"
# The agent's default batch, at 1 Hz.
ROWS = 20
BATCH_MS = ROWS * SECOND_MS
WEEK_BATCHES = 7 * 86_400 // ROWS
SIGNALS = (
    *("engine_speed_rpm", "engine_load_pct", "engine_hours_h", "coolant_temp_c", "coolant_pressure_kpa"),
    *("oil_temp_c", "oil_pressure_kpa", "boost_pressure_kpa", "exhaust_temp_c"),
    *("fuel_rate_lph", "fuel_total_l", "fuel_level_l", "fuel_temp_c"),
    *("generator_current_a", "generator_voltage_v", "generator_power_kw", "generator_winding_temp_c"),
    *(f"motor{number}_{what}" for what in ("current_a", "temp_c") for number in range(1, 7)),
    *("insulation_kohm", "throttle_pct", "dynamic_brake_pct", "battery_voltage_v", "main_reservoir_kpa"),
    *("speed_kmh", "latitude_deg", "longitude_deg", "altitude_m", "ambient_temp_c", "train_mass_t"),
)
BATCH_SAMPLES = ROWS * len(SIGNALS)

_DICTIONARY = files("locowatch.wire").joinpath("dictionary-v1.bin").read_bytes()


@cache
def week():
    """A locomotive that never stands idle for long, which is the hardest to compress."""
    return only(Locomotive(find_profile(CLASS), roster="busy").run(WEEK_BATCHES * ROWS), SIGNALS)


def rows(first, batches, start_ms):
    stretch = week().rows(first * ROWS, (first + batches) * ROWS)
    return stretch.shifted(start_ms - stretch.start_ms)


def spread(units, batches):
    """The first batch of each unit's stretch."""
    return np.linspace(0, WEEK_BATCHES - batches, units).astype(int).tolist()


def encode(batch):
    """With the code reports that an agent repeats in every batch."""
    reports = tuple(CodeReport(batch.start_ms, source, ()) for source in (CONTROL_SOURCE, SENSOR_SOURCE))
    return encode_body(Body(replace(batch, reports=reports)))


def body(number, start_ms):
    """What the agent's encoder gives for this batch of the week at that time, for much less work."""
    before, after = encoded_week()[number]
    compressor = zlib.compressobj(zdict=_DICTIONARY)
    return compressor.compress(before + _varint(start_ms) + after) + compressor.flush()


def json_batch(batch):
    records = zip(batch.time_ms.tolist(), batch.values.T.tolist(), strict=True)
    listed = [
        {"time": time_ms, "values": {name: _short(value) for name, value in zip(SIGNALS, row, strict=True)}}
        for time_ms, row in records
    ]
    return json.dumps(listed, separators=(",", ":")).encode()


def write_csv(batch, path):
    with path.open("w") as file:
        file.write(",".join(("time", *batch.names, "error_codes")) + "\n")
        for time_ms, row in zip(batch.time_ms.tolist(), batch.values.T.tolist(), strict=True):
            file.write(f"{time_ms},{','.join(map(repr, row))},\n")


def _short(value):
    return int(value) if value.is_integer() else value


def _varint(number):
    return encode_varints(np.array([number]))


@cache
def encoded_week():
    """Each inflated body, cut at its first time. Kept on disk while data and encoder stay the same."""
    digest = zlib.crc32(week().values.tobytes(), zlib.crc32(encode(week().rows(0, ROWS))))
    path = KEPT / f"week-{digest:08x}.pickle"
    if not path.exists():
        print("Encoding the simulated week, once…", flush=True)
        KEPT.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".tmp")
        draft.write_bytes(pickle.dumps([_cut(piece) for piece in week().pieces(ROWS)]))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


def _cut(piece):
    plain = zlib.decompressobj(zdict=_DICTIONARY).decompress(encode(piece))
    return tuple(plain.split(_varint(piece.start_ms), 1))
