import gzip
import json
import subprocess
import sys

import pytest

from locowatch.frames.python_can import can
from tests.support.commands import locowatch
from tests.support.needs import ROOT, recording

CASES = sorted((ROOT / "tests/cases/frames").iterdir())
SAVED_AS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "legacy": lambda text: text.encode("cp1252"),
    "utf16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def run(*arguments):
    return locowatch("decode", *arguments)


def decode(path):
    result = run(path, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def cut_to(actual, expected):
    """Only the keys that are expected."""
    if isinstance(expected, dict):
        return {key: cut_to(actual[key], expected[key]) for key in expected}
    if isinstance(expected, list):
        return [cut_to(*pair) for pair in zip(actual, expected, strict=True)]
    return actual


@pytest.mark.parametrize(
    "name", ["diesel_idle.mf4", "ride.candump.log", "key_on.asc", "engine_start.candump.txt"]
)
def test_real_recordings_agree_with_a_separate_decoder(name):
    expected = json.loads(recording("j1939/expected.json").read_text())[name]
    assert cut_to(decode(recording(f"j1939/{name}")), expected) == expected


def test_a_real_log_keeps_its_date_and_shows_no_signal_that_is_never_available():
    result = decode(recording("j1939/key_on.asc"))
    assert result["start"] == "2019-05-26T19:15:02Z"
    assert "oil_pressure_kpa" not in result["signals"]


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_formats_are_recognised_by_content(case, saved_as, tmp_path):
    path = tmp_path / "recording.dat"
    path.write_bytes(SAVED_AS[saved_as](next(case.glob("input.*")).read_text("utf-8")))
    expected = json.loads((case / "expected.json").read_text())
    assert cut_to(decode(path), expected) == expected


WRITE = """
import can, sys
with can.Logger(sys.argv[1]) as writer:
    for n in range(300):
        data = bytes([255, 255, 255, 0, n % 200, 255, 255, 255])
        writer(can.Message(timestamp=2e9 + n, arbitration_id=0x0CF00400, data=data, channel=0))
    writer(can.Message(timestamp=2e9 + 300, arbitration_id=0x0CF00400, is_remote_frame=True, channel=0))
    writer(can.Message(timestamp=2e9 + 301, arbitration_id=0x400, is_extended_id=False, channel=0))
"""


@pytest.mark.parametrize("suffix", ["blf", "mf4", "asc", "log"])
def test_logs_written_by_python_can(suffix, tmp_path):
    path = tmp_path / f"written.{suffix}"
    subprocess.run([sys.executable, "-c", WRITE, path], check=True, env={"TZ": "UTC"})
    result = decode(path.rename(tmp_path / "no-suffix"))
    assert (result["frames"], result["start"]) == (302, "2033-05-18T03:33:20Z")
    speed = result["signals"]["engine_speed_rpm"]
    assert (speed["count"], speed["max"], speed["last"]) == (300, 199 * 32, 99 * 32)


def test_a_cut_blf_gives_the_frames_before_the_cut(tmp_path):
    path = tmp_path / "cut.blf"
    with can.BLFWriter(path, max_container_size=480) as writer:
        for second in range(100):
            writer(can.Message(timestamp=2e9 + second, arbitration_id=0x0CF00400, data=bytes(8)))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    result = decode(path)
    assert 20 < result["frames"] < 100
    assert result["rejected"] == {"damaged end of file": 1}


def test_an_mf4_cut_by_a_power_loss_gives_the_frames_before_the_cut(tmp_path):
    path = tmp_path / "cut.mf4"
    path.write_bytes(recording("j1939/diesel_idle.mf4").read_bytes()[:1_000_003])
    result = decode(path)
    assert result["frames"] > 27_000
    assert result["signals"]["engine_speed_rpm"]["min"] >= 646.5
    assert result["rejected"]["damaged end of file"] == 1


def test_only_the_lowest_valid_source_counts_even_if_it_speaks_last(tmp_path):
    path = tmp_path / "two.log"
    path.write_text("can0 18FEFC27#FF10\ncan0 18FEFC00#FFFF\ncan0 18FEFC17#FF20\ncan0 18FEFC27#FF30\n")
    level = decode(path)["signals"]["fuel_level_pct"]
    assert (level["count"], level["min"], level["source"]) == (1, 12.8, 0x17)


def test_a_dbc_for_one_bus_does_not_double_the_faults_of_another(tmp_path):
    path = tmp_path / "two.log"
    frames = ["can0 200#0000000000000000", "can1 18FECA00#04FF6E000003FFFF", "can1 18FECA00#04"]
    path.write_text("".join(f"(1772353800.0) {each}\n" for each in [*frames, "can0 20000004#00"]))
    result = json.loads(run(path, "--json", "--dbc", ROOT / "examples/tep70m/control.dbc").stdout)
    assert [(each["bus"], each["spn"]) for each in result["faults"]] == [(1, 110)]
    assert result["rejected"] == {"short frame": 1, "error frame": 1}


@pytest.mark.parametrize(
    "line",
    [
        "(1772353800.0) can0 0CF00400#FFFFFF401FFFFFFF",
        "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A",
        "time,speed_kmh\n2026-03-01T08:30:00Z,1",
    ],
)
def test_start_moves_every_kind_of_recording(line, tmp_path):
    (tmp_path / "log").write_text(f"{line}\n")
    result = json.loads(run(tmp_path / "log", "--json", "--start", "2026-05-05T05:00:00Z").stdout)
    assert result["start"] == result["end"] == "2026-05-05T05:00:00Z"


@pytest.mark.parametrize(("stamp", "hour"), [("2026-03-01 08:30:00.000000", "06"), ("1772353800.0", "08")])
def test_a_zone_applies_only_to_a_candump_that_shows_local_time(stamp, hour, tmp_path):
    (tmp_path / "log").write_text(f" ({stamp})  can0  0CF00400   [8]  FF FF FF 40 1F FF FF FF\n")
    result = json.loads(run(tmp_path / "log", "--json", "--timezone", "Europe/Vilnius").stdout)
    assert result["start"] == f"2026-03-01T{hour}:30:00Z"


def test_text_output_names_faults(tmp_path):
    path = tmp_path / "fault.log"
    path.write_text("(1772353800.0) can0 18FECA00#04FF6E000003FFFF\n")
    assert "Coolant temperature: far above normal" in run(path).stdout


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        (b"", "empty"),
        (bytes(range(256)), "not a recording"),
        (b"base hex timestamps absolute\n", "no CAN frames"),
        (b"LOGG\x90\0\0\0", "damaged BLF"),
        (b"MDF     4.10    " + bytes(200), "damaged MF4"),
        (b"\x1f\x8b\x08" + bytes(20), "damaged gzip"),
        (b"PK\x03\x04", "workbook"),
        (b"PAR1\x15\x04", "only `locowatch import` reads Parquet"),
        (b"time,engine_speed_rpm\n", "no rows"),
        (b"time,engine_speed\n2026-03-01T08:30:00Z,1\n", "did you mean 'engine_speed_rpm'"),
        (b"time,speed_kmh\n01/03/2026,1\n", "--date-order dmy or --date-order mdy"),
        (b"time,speed_kmh,speed_kmh\n", "stands twice"),
    ],
)
def test_unusable_input_names_its_cause(content, cause, tmp_path):
    path = tmp_path / "input"
    if content is not None:
        path.write_bytes(content)
    result = run(path)
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr


def test_mf4_without_asammdf_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    (tmp_path / "log").write_bytes(b"UnFinMF 4.11    ")
    assert "locowatch[mf4]" in run(tmp_path / "log").stderr
