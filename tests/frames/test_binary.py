from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.binary import NOISE, BinaryDecoder, Framer, Layout
from locowatch.frames.checksums import find_algorithm
from locowatch.model.errors import ConfigError
from locowatch.model.signals import builtin_catalogue
from locowatch.simulator.moments import Moment
from locowatch.simulator.protocols import binary_frames
from tests.support.sources import EXAMPLES, Notes, pieces, written

FIXED = """\
sync: "0x02"
byte_order: little
checksum: {algorithm: sum8, from: 1}
trailer: "03"
frames:
  - size: 10
    signals:
      oil_pressure_kpa: {at: 1, type: u16, scale: 0.01, unit: bar}
      motor1_current_a: {at: 3, type: i16, byte_order: big}
      oil_temp_c: {at: 5, type: u8, no_value: 0xFF}
    codes:
      - {at: 6, type: u8, shift: 4, flags: {0: "846", 1: "227"}}
"""


@cache
def example():
    return Layout(EXAMPLES / "binary.yaml", builtin_catalogue())


def decode(layout, *parts):
    notes, framer = Notes(), Framer(layout)
    decoder = BinaryDecoder(layout, notes)
    for part in parts:
        for found in framer.feed(part):
            decoder.feed(found, 0)
    return notes


def test_literal_bytes_after_a_false_sync(tmp_path):
    layout = Layout(written(tmp_path, FIXED), builtin_catalogue())
    notes = decode(layout, bytes.fromhex("55 02 00" + "02 8101 ff9c ff 2f 00 4b 03"))
    assert notes.latest == {"oil_pressure_kpa": 385, "motor1_current_a": -100}
    assert notes.reports == [("control", ["227"])]
    assert notes.rejected == {NOISE: 3, "bad checksum or trailer": 1, "oil_temp_c: not available": 1}


@pytest.mark.parametrize(
    ("name", "check"),
    [("CRC-16/MODBUS", 0x4B37), ("crc16 ccitt false", 0x29B1), ("CRC-32", 0xCBF43926), ("xor8", 0x31)],
)
def test_published_check_values(name, check):
    assert find_algorithm(name).compute(b"123456789") == check


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sum8", "crc16", r":3: checksum.algorithm: .*could mean several"),
        ("oil_temp_c", "oil_tmp_c", r":10: frames\[0\].signals.oil_tmp_c: .*did you mean 'oil_temp_c'"),
        ("at: 3", "at: 2", r":9: .*overlaps signals.oil_pressure_kpa"),
        ("at: 1,", "at: 0,", r":8: .*overlaps frame.sync"),
        ("at: 6", "at: 8", r":12: .*data ends at byte 7"),
        ("unit: bar", "unit: mph", r":8: .*unit: 'mph' measures speed"),
        ("0xFF", "0xFFFF", r":10: .*does not fit in 8 bits"),
        ('1: "227"', '4: "227"', r":12: .*has no bit 4"),
        ("size: 10", "name: x", r":6: .*give this frame a size"),
        ('"0x02"', '"2"', r":1: sync: write bytes as pairs"),
    ],
)
def test_a_bad_layout_names_line_key_and_fix(tmp_path, old, new, message):
    text = FIXED.replace(old, new)
    with pytest.raises(ConfigError, match=f"mapping.yaml{message}"):
        Layout(written(tmp_path, text), builtin_catalogue())


NOISES = st.lists(
    st.binary(max_size=30) | st.sampled_from([b"\xaa", b"\xaa\x55", b"\xaa\x55\x20\x01"]), max_size=5
)


@given(st.lists(NOISES.map(b"".join), min_size=1, max_size=4), st.lists(st.integers(0, 9999), max_size=30))
def test_every_frame_is_found_in_any_noise_and_any_split(noises, cuts):
    seconds = [binary_frames(example(), Moment(0, {"throttle_pct": n})) for n in range(len(noises))]
    data = b"".join(noise + frames for noise, frames in zip(noises, seconds, strict=True)) + bytes(256)
    whole, split = decode(example(), data), decode(example(), *pieces(data, cuts))
    assert [value for _, _, value in whole.readings] == pytest.approx(range(len(noises)))
    assert (split.readings, split.reports, split.rejected) == (whole.readings, whole.reports, whole.rejected)


@given(st.integers(0, 255), st.binary(max_size=60))
def test_any_content_behind_a_right_checksum(frame_id, data):
    content = bytes([0xAA, 0x55, len(data), frame_id % 4]) + data
    notes = decode(example(), content + example().tail_for(content))
    fields = len(example().kinds[frame_id % 4].signals) if frame_id % 4 else 0
    assert len(notes.readings) + notes.rejected.total() == fields
