from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.j1939 import J1939Decoder, J1939Options
from locowatch.frames.j1939.encode import J1939Encoder, encode_dm1
from locowatch.frames.python_can import can
from locowatch.model.batch import ActiveCode
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.j1939_names import fmi_name, parse_code, spn_name
from locowatch.model.signals import builtin_catalogue
from locowatch.model.validation import SENSOR_ERROR

TWO_FAULTS = (ActiveCode("SPN 110 FMI 0", 1, "amber"), ActiveCode("SPN 100 FMI 1", 2, "amber"))
ANNOUNCE, FIRST, SECOND = "200A0002FFCAFE00", "0104FF6E00000164", "02000102FFFFFFFF"
INCOMPLETE = {"incomplete multi-packet message": 1}
TABLE = """
groups:
  - pgn: 0xFF10
    address: 0x80
    signals:
      motor1_current_a: {byte: 1, bits: 16, scale: 0.1, offset: -3000}
      speed_kmh: {byte: 3}
  - pgn: 0xEF00
    codes: [{byte: 1, bits: 16}, {byte: 3, bit: 3, bits: 2, code: 227}]
  - pgn: 0xFF21
    codes: [{byte: 1, bits: 16}]
"""


class Heard:
    def __init__(self, *frames, **options):
        self.readings, self.reports, self.rejected = [], [], Counter()
        self.decoder = J1939Decoder(J1939Options(**options), self)
        self.feed(*frames)

    def feed(self, *frames, time_ms=0, **flags):
        for frame in frames:
            if isinstance(frame, str):
                number, data = frame.split("#")
                frame = can.Message(arbitration_id=int(number, 16), data=bytes.fromhex(data), **flags)
            self.decoder.feed(frame, time_ms)
        return self

    def reading(self, time_ms, name, value):
        self.readings.append((name, value))

    def codes(self, report):
        self.reports.append((report.source, report.codes))

    def reject(self, reason, count=1):
        self.rejected[reason] += count


@pytest.fixture
def table(tmp_path):
    (tmp_path / "table.yaml").write_text(TABLE)
    return (tmp_path / "table.yaml",)


@pytest.mark.parametrize(
    ("raw", "readings", "reason"),
    [
        ("FFFA", [8031.875], None),
        ("00FB", [], "reserved value"),
        ("12FE", [SENSOR_ERROR], None),
        ("00FF", [], "not available"),
        ("FFFF", [], "not available"),
        ("40", [], "short frame"),
    ],
)
def test_the_raw_value_is_classified_before_scaling(raw, readings, reason):
    heard = Heard(f"0CF00400#FFFFFF{raw}")
    assert [value for _, value in heard.readings] == readings
    assert heard.rejected == ({f"engine_speed_rpm: {reason}": 1} if reason else {})


@pytest.mark.parametrize(
    "flags", [{"is_extended_id": False}, {"is_remote_frame": True}, {"is_error_frame": True}]
)
def test_other_kinds_of_frame_give_no_reading(flags):
    assert not Heard().feed("0CF00400#FFFFFF401FFFFFFF", **flags).readings


def test_priority_is_no_part_of_the_pgn_and_the_data_page_is():
    assert Heard("1CF00400#FFFFFF401F", "0DF00400#FFFFFF0000").readings == [("engine_speed_rpm", 1000)]


def test_the_lowest_valid_source_is_used_unless_the_config_names_one():
    frames = ["18FEFC00#FFFF", "18FEFC17#FF0A", "18FEFC27#FF14", "18FEFC00#FFFE", "18FEFC17#FF19"]
    assert [value for _, value in Heard(*frames).readings] == [4, 10]
    assert Heard(*frames, addresses={"fuel_level_pct": "0x27"}).readings == [("fuel_level_pct", 8)]


def test_the_high_resolution_fuel_counter_displaces_the_coarse_one():
    coarse, fine = "18FEE900#FFFFFFFF14000000", "18FD0900#FFFFFFFF0A280000"
    assert [value for _, value in Heard(coarse, fine, coarse).readings] == [10, 10.25]


@pytest.mark.parametrize(
    ("data", "codes"),
    [
        ("00FF00000000FFFF", ()),
        ("00FFFFFFFFFFFFFF", ()),
        ("14FF26F0FF7FFFFF", (ActiveCode("SPN 520230 FMI 31", None, "red"),)),
    ],
)
def test_dm1(data, codes):
    assert Heard(f"18FECA03#{data}").reports == [("j1939:3", codes)]


def test_an_ambiguous_spn_is_flagged_with_its_raw_bytes():
    [(_, [code])] = Heard("18FECA00#00FF6E000081FFFF").reports
    assert code.occurrences == 1
    assert "6E 00 00 81" in code.note


def test_each_bus_and_address_reports_for_itself():
    clear = "18FECA00#00FF00000000FFFF"
    heard = Heard().feed(clear, channel="a").feed(clear, channel="b")
    assert [source for source, _ in heard.reports] == ["j1939:0", "j1939:2:0"]


def test_interleaved_and_duplicated_broadcasts():
    parts = [("EC", ANNOUNCE), ("EB", FIRST), ("EB", SECOND)]
    heard = Heard(*(f"1C{kind}FF{source}#{data}" for kind, data in parts for source in ("00", "00", "03")))
    assert heard.reports == [("j1939:0", TWO_FAULTS), ("j1939:3", TWO_FAULTS)]
    assert not heard.rejected


def test_an_addressed_transfer_with_a_resent_packet():
    heard = Heard(
        "1CECF900#100A0002FFCAFE00",
        "1CEC00F9#110201FFFFCAFE00",
        f"1CEBF900#{SECOND}",
        "1CEC00F9#110101FFFFCAFE00",
        f"1CEBF900#{FIRST}",
    )
    assert heard.reports == [("j1939:0", TWO_FAULTS)]


def test_a_lost_late_or_aborted_transfer_reports_nothing():
    lost = Heard(f"1CECFF00#{ANNOUNCE}", f"1CEBFF00#{SECOND}", f"1CEBFF00#{FIRST}")
    late = Heard(f"1CECFF00#{ANNOUNCE}", f"1CEBFF00#{FIRST}").feed(f"1CEBFF00#{SECOND}", time_ms=5000)
    aborted = Heard("1CECF900#100A0002FFCAFE00", "1CEC00F9#FF01FFFFFFCAFE00", f"1CEBF900#{FIRST}")
    for heard in (lost, late, aborted):
        assert (heard.reports, heard.rejected) == ([], INCOMPLETE)


def test_dm1_is_encoded_as_these_bytes():
    assert [frame.data.hex().upper() for frame in encode_dm1(TWO_FAULTS)] == [ANNOUNCE, FIRST, SECOND]
    assert Heard(*encode_dm1([], 3)).reports == [("j1939:3", ())]


def test_every_built_in_signal_is_in_the_catalogue_and_survives_encoding():
    encoder = J1939Encoder()
    values = dict.fromkeys(encoder.signals, 40)
    assert encoder.signals <= builtin_catalogue().keys()
    assert dict(Heard(*encoder.encode(values)).readings) == pytest.approx(values)


def test_a_users_table_outranks_the_built_in_one_and_keeps_to_its_address(table):
    heard = Heard(
        "18FF1080#3075FF", "18FF1081#000000", "18FF1080#FFFF32", "18FEF100#FF000A", parameters=table
    )
    assert heard.readings == [("motor1_current_a", 0), ("speed_kmh", 50)]


def test_control_codes_add_up_over_groups_and_a_cut_frame_clears_none(table):
    heard = Heard("18EF2A80#4E03F7", "18FF2180#0C00", "18EF2A80#00", "18EFFF80#FFFFF3", parameters=table)
    assert {source for source, _ in heard.reports} == {"control"}
    codes = [[each.code for each in codes] for _, codes in heard.reports]
    assert codes == [["227", "846"], ["12", "227", "846"], ["12"]]


def test_control_codes_and_sensor_errors_survive_encoding(table):
    encoder = J1939Encoder(J1939Options(parameters=table))
    heard = Heard(*encoder.encode({"motor1_current_a": SENSOR_ERROR}, ["846", "227", "5"]), parameters=table)
    assert heard.readings == [("motor1_current_a", SENSOR_ERROR)]
    assert [each.code for each in heard.reports[-1][1]] == ["227", "5", "846"]
    with pytest.raises(InputError, match="room"):
        encoder.encode({}, ["1", "2", "3"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("{byte: 3}", "{byte: 2}", "overlaps"),
        ("0xEF00", "0xEF01", "destination"),
        ("scale", "scael", "'scale'"),
    ],
)
def test_a_faulty_table_is_refused(table, old, new, cause):
    table[0].write_text(TABLE.replace(old, new))
    with pytest.raises(ConfigError, match=cause):
        Heard(parameters=table)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["1CECFF00", "1CEBFF00", "18FECA00", "18FEEE00"]),
            st.binary(max_size=8) | st.sampled_from([ANNOUNCE, FIRST, SECOND]).map(bytes.fromhex),
        )
    )
)
def test_arbitrary_frames_never_stop_a_good_one(frames):
    heard = Heard(*(f"{number}#{data.hex()}" for number, data in frames), *encode_dm1(TWO_FAULTS))
    assert heard.reports[-1] == ("j1939:0", TWO_FAULTS)


def test_names():
    assert len({fmi_name(fmi) for fmi in range(32)}) == 32
    assert (spn_name(100), spn_name(520230)) == ("Oil pressure", None)
    assert [parse_code(code) for code in ("SPN 110 FMI 0", "846", "SPN 1 FMI 32")] == [(110, 0), None, None]
