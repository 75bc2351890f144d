import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.json_record import JsonDecoder
from locowatch.model.signals import builtin_catalogue
from locowatch.model.times import parse_iso
from locowatch.model.validation import SENSOR_ERROR
from tests.support.sources import EXAMPLES, Notes

NOW_MS = parse_iso("2026-03-01T12:00:00Z")


def decode(record, mapping=None, max_age_seconds=10):
    notes = Notes()
    payload = record if isinstance(record, bytes) else json.dumps(record).encode()
    decoder = JsonDecoder(mapping, builtin_catalogue(), max_age_seconds, notes)
    return notes, decoder.feed(payload, 7, NOW_MS)


def test_values_markers_and_codes():
    values = {"engine_speed_rpm": 650, "oil_temp_c": None, "coolant_temp_c": "error", "Odd": 1}
    notes, problem = decode({"time": "2026-03-01T13:59:55+02:00", "values": values, "codes": ["846"]})
    assert notes.readings == [(7, "engine_speed_rpm", 650), (7, "coolant_temp_c", SENSOR_ERROR)]
    assert notes.reports == [("control", ["846"])]
    assert notes.rejected.total() == 2
    assert "'Odd' is left out" in problem


def test_a_mapping_converts_and_absent_codes_clear_nothing():
    notes, problem = decode(
        {"values": {"OutsideTemp": 32, "MainReservoir": 8.5, "Spare": 1}}, EXAMPLES / "json.yaml"
    )
    assert notes.latest == pytest.approx({"ambient_temp_c": 0, "main_reservoir_kpa": 850})
    assert (notes.reports, problem) == ([], None)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"time": "2026-03-01T11:59:00Z", "values": {"speed_kmh": 1}}, "60 s old"),
        ({"time": "2026-03-01T12:00:00", "values": {}}, "time: .*timezone"),
        ({"values": {"speed_kmh": "12"}}, "values.speed_kmh"),
        ({"values": {"speed_kmh": True}}, "values.speed_kmh"),
        (b'{"values": {"speed_kmh": NaN}}', "values.speed_kmh"),
        ({"v": 2, "values": {}}, "v: "),
        ({"speed_kmh": 1}, "values: Field required"),
        pytest.param(b" " * 70_000, "too large", id="large"),
        pytest.param(b"[" * 60_000, "invalid", id="deep"),
    ],
)
def test_a_refused_record_says_why(record, message):
    notes, problem = decode(record)
    assert (notes.readings, notes.rejected.total()) == ([], 1)
    assert re.search(message, problem)


def test_the_age_check_can_be_switched_off():
    record = {"time": "1970-01-01T00:00:00Z", "values": {"speed_kmh": 1}}
    assert decode(record, max_age_seconds=None)[0].latest == {"speed_kmh": 1}


KEYS = st.sampled_from(["v", "time", "values", "codes", "speed_kmh"])
LEAVES = st.none() | st.floats() | st.integers() | st.text(max_size=8) | st.just("0001-01-01T00:00:00+23:00")
JSON = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner), max_leaves=6
)


@given(
    st.binary()
    | JSON
    | st.fixed_dictionaries({"values": st.dictionaries(KEYS, LEAVES)}, optional={"time": LEAVES})
)
def test_any_message(record):
    notes, problem = decode(record)
    assert all(abs(value) < float("inf") for _, _, value in notes.readings)
    assert problem is None or notes.rejected
