import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.canlog.frame import Frame
from locowatch.frames.dbc import DbcDecoder
from locowatch.frames.dbc_plan import DbcPlan
from locowatch.frames.j1939 import J1939Decoder, J1939Options
from locowatch.frames.j1939.encode import encode_message
from locowatch.frames.python_can import can
from locowatch.model.dbc_config import DbcOptions
from locowatch.model.errors import ConfigError
from locowatch.model.signals import builtin_catalogue
from locowatch.model.validation import SENSOR_ERROR
from tests.support.needs import recording
from tests.support.sources import Notes, written

DBC = """\
VERSION ""
NS_ :
BS_:
BU_: A
BO_ 256 Odd: 8 A
 SG_ Motorola : 5|11@0- (0.5,-3) [0|0] "" A
 SG_ Intel : 19|10@1+ (2,1) [0|0] "" A
 SG_ Real : 32|32@1- (1,0) [0|0] "" A
BO_ 257 Paged: 8 A
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" A
 SG_ Oil m1 : 8|16@1+ (0.01,0) [0|0] "bar" A
 SG_ Water m2 : 8|16@1+ (1,0) [0|0] "degF" A
BO_ 2364540158 EEC1: 8 A
 SG_ Speed : 24|16@1+ (0.125,0) [0|8031.875] "rpm" A
BO_ 2566852736 Own: 12 A
 SG_ Speed : 80|16@1+ (1,0) [0|0] "km/h" A
 SG_ Fan : 0|2@1+ (1,0) [0|0] "" A
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
BA_ "VFrameFormat" BO_ 2364540158 3;
BA_ "VFrameFormat" BO_ 2566852736 3;
SIG_VALTYPE_ 256 Real : 1;
"""


@pytest.fixture(scope="module")
def dbc(tmp_path_factory):
    return written(tmp_path_factory.mktemp("dbc"), DBC, "own.dbc")


def decode(dbc, frames, **keys):
    notes = Notes()
    decoder = DbcDecoder(DbcPlan(DbcOptions(dbc=dbc, **keys)), notes)
    for frame in frames:
        decoder.feed(frame, 0)
    return notes


def frame(identifier, data):
    return Frame(0, None, identifier, identifier > 0x7FF, bytes.fromhex(data))


@given(st.binary(min_size=8, max_size=8))
def test_plain_can_agrees_with_cantools(dbc, data):
    import cantools

    theirs = cantools.database.load_string(DBC, "dbc").decode_message(256, data)
    finite = {name.lower(): value for name, value in theirs.items() if abs(value) < float("inf")}
    assert decode(dbc, [frame(256, data.hex())]).latest == finite


def test_multiplexers_and_units(dbc):
    signals = {"oil_pressure_kpa": "Oil", "coolant_temp_c": "Water"}
    notes = decode(dbc, [frame(257, "018101"), frame(257, "02d400"), frame(257, "03ffff")], signals=signals)
    assert notes.readings == [(0, "oil_pressure_kpa", 385), (0, "coolant_temp_c", pytest.approx(100))]


def test_j1939_goes_by_pgn_classifies_first_and_keeps_to_one_sender(dbc):
    sent = [(0, "ffff"), (5, "5014"), (0, "00fb"), (1, "a00f"), (5, "5014"), (1, "00fe"), (1, "ffff")]
    frames = [frame(0x18F00400 | address, f"ffffff{raw}ffffff") for address, raw in sent]
    notes = decode(dbc, frames, signals={"engine_speed_rpm": "EEC1.Speed"})
    assert [value for _, _, value in notes.readings] == [650, 500, SENSOR_ERROR]
    assert notes.rejected == {"engine_speed_rpm: not available": 2}


def test_a_long_proprietary_group_is_read_only_from_its_own_address(dbc):
    def own(fan, speed, address):
        return encode_message(0xFF10, bytes([fan, *[0] * 9, speed, 0]), address)

    frames = [*own(1, 9, 0x10), *own(1, 61, 0x80), *own(3, 62, 0x80), *own(0, 63, 0x80)]
    frames.append(frame(0x18FECA00, "04ff6e000001ffff"))
    notes = decode(
        dbc, frames, signals={"speed_kmh": "Own.Speed"}, codes=[{"signal": "Fan", "flags": {0: "846"}}]
    )
    assert [value for _, _, value in notes.readings] == [61, 62, 63]
    assert notes.reports == [("control", ["846"]), ("control", []), ("j1939:0", ["SPN 110 FMI 0"])]


def test_a_real_dbc_needs_no_mapping_and_agrees_with_the_built_in_table():
    frames = list(can.ASCReader(recording("j1939/key_on.asc")))[:5000]
    built_in = Notes()
    decoder = J1939Decoder(J1939Options(), built_in)
    for each in frames:
        decoder.feed(each, 0)
    ours = [
        each for each in decode(recording("j1939/demo.dbc"), frames).readings if each[1] == "engine_speed_rpm"
    ]
    assert ours
    assert ours == [each for each in built_in.readings if each[1] == "engine_speed_rpm"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("speed_kmh: Speed", "write EEC1.Speed or Own.Speed"),
        ("oil_pressure_kpa: Oill", "did you mean 'Oil'"),
        ("oil_temp_c: Oil", "'bar' measures pressure"),
        ("oil_presure_kpa: Oil", "did you mean 'oil_pressure_kpa'"),
        ("oil_pressure_kpa: {signal: Oil, address: 3}", "only J1939 has addresses"),
    ],
)
def test_a_bad_mapping_names_line_key_and_fix(dbc, tmp_path, line, message):
    options = DbcOptions(dbc=dbc, mapping=written(tmp_path, f"signals:\n  {line}\n"))
    with pytest.raises(ConfigError, match=f"mapping.yaml:2: signals.{line.split(':')[0]}.*{message}"):
        DbcPlan(options, builtin_catalogue())


def test_a_damaged_dbc(tmp_path):
    with pytest.raises(ConfigError, match=r"own.dbc: not a valid DBC file: .*line 6"):
        DbcPlan(DbcOptions(dbc=written(tmp_path, DBC.replace("5|11", "5/11"), "own.dbc")))


IDENTIFIERS = st.sampled_from([256, 257, 0x0CF00400, 0x18FF1080, 0x1CECFF80, 0x1CEBFF80, 0x18FECA00])


@given(st.lists(st.tuples(IDENTIFIERS | st.integers(0, 2**29 - 1), st.binary(max_size=12)), max_size=30))
def test_any_frames_leave_the_next_good_one_readable(dbc, junk):
    frames = [frame(identifier, data.hex()) for identifier, data in junk]
    assert decode(dbc, [*frames, frame(257, "018101")]).latest["oil"] == pytest.approx(3.85)
