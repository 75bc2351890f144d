from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.modbus import RegisterDecoder, RegisterPlan
from locowatch.model.errors import ConfigError
from locowatch.model.signals import builtin_catalogue
from locowatch.model.validation import SENSOR_ERROR
from tests.support.sources import EXAMPLES, Notes, written


def plan_of(folder, text):
    return RegisterPlan(written(folder, text), 1, builtin_catalogue())


@pytest.mark.parametrize(
    ("top", "keys", "registers", "value"),
    [
        ("word_order: high_first", "type: u32", [0x0001, 0x0002], 65538),
        ("word_order: low_first", "type: u32", [0x0002, 0x0001], 65538),
        ("word_order: high_first\nbyte_order: little", "type: u32", [0x0100, 0x0200], 65538),
        ("word_order: low_first\nbyte_order: little", "type: u32", [0x0200, 0x0100], 65538),
        ("", "type: i32, word_order: low_first", [0xFFFE, 0xFFFF], -2),
        ("word_order: low_first", "type: u64", [1, 0, 0, 1], 2**48 + 1),
        ("word_order: high_first", "type: f32", [0x42C8, 0x0000], 100),
        ("word_order: high_first", "type: f32", [0x7FC0, 0x0000], None),
        ("word_order: high_first", "type: f32, no_value: -9999", [0xC61C, 0x3C00], None),
        ("", "type: i16, scale: 0.5, offset: 1", [0xFF9C], -49),
        ("", "type: i16, shift: 8", [0xFE01], -2),
        ("", "no_value: 0xFFFF", [0xFFFF], None),
        ("", "type: i16, no_value: [-32768, 0x7FFF]", [0x8000], None),
        ("no_value: {i16: 0x7FFF}", "type: i16", [0x7FFF], None),
        ("no_value: {u16: 0xFFFF}", "type: i16", [0xFFFF], -1),
        ("", "error_value: 0xFFFE", [0xFFFE], SENSOR_ERROR),
        ("", "unit: °F", [212], 100),
    ],
)
def test_literal_registers(tmp_path, top, keys, registers, value):
    plan, notes = plan_of(tmp_path, f"{top}\nsignals: {{oil_temp_c: {{register: 40001, {keys}}}}}"), Notes()
    RegisterDecoder(plan, notes).feed(plan.blocks[0], registers, 0)
    assert notes.latest.get("oil_temp_c") == pytest.approx(value)
    assert notes.rejected.total() == (value is None)


def test_requests_join_neighbours_and_never_cut_a_number(tmp_path):
    places = ["register: 40001", "register: 400004, type: u32", "address: 5", "address: 9", "register: 30001"]
    lines = [f"  motor{n}_temp_c: {{{place}}}" for n, place in enumerate(places, 1)]
    plan = plan_of(
        tmp_path, "word_order: low_first\nmax_gap: 2\nmax_registers: 4\nsignals:\n" + "\n".join(lines)
    )
    assert [block[1:4] for block in plan.blocks] == [
        *(("holding", 0, 1), ("holding", 3, 3), ("holding", 9, 1), ("input", 0, 1))
    ]


def test_an_all_clear_needs_every_code_register(tmp_path):
    text = 'codes: [{address: 0}, {address: 9, no_value: 0xFFFF, flags: {15: "846"}}]'
    plan, notes = plan_of(tmp_path, text), Notes()
    decoder = RegisterDecoder(plan, notes)
    for block, word in [(0, 0), (1, 0x8000), (0, 227), (1, 0xFFFF), (0, 0), (1, 0)]:
        decoder.feed(plan.blocks[block], [word], 0)
    assert [codes for _, codes in notes.reports] == [["846"], ["227", "846"], ["846"], []]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("register: 100", "names no table"),
        ("register: 40000", "names no table"),
        ("scale: 2", "give either register"),
        ("register: 40005, type: u32", "set word_order"),
        ("register: 40002", "overlaps signals.fuel_total_l"),
        ("register: 40005, scal: 2", "did you mean 'scale'"),
        ("register: 40005, type: u8", "take a part with shift and bits"),
    ],
)
def test_a_bad_map_names_line_key_and_fix(tmp_path, keys, message):
    first = "fuel_total_l: {register: 40001, type: u32, word_order: low_first}"
    with pytest.raises(ConfigError, match=f"mapping.yaml:3: signals.oil_temp_c.*{message}"):
        plan_of(tmp_path, f"signals:\n  {first}\n  oil_temp_c: {{{keys}}}")


@cache
def example():
    return RegisterPlan(EXAMPLES / "modbus.yaml", 1, builtin_catalogue())


@given(st.lists(st.integers(0, 0xFFFF), max_size=40))
def test_each_signal_of_any_answer_is_read_or_counted(registers):
    notes = Notes()
    for block in example().blocks:
        RegisterDecoder(example(), notes).feed(block, registers, 0)
    assert len(notes.readings) + notes.rejected.total() == len(example().signals)
