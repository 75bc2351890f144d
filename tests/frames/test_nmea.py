import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.nmea import NO_FIX, Fix, NmeaParser, looks_like_nmea, read_nmea, without_rollover
from locowatch.model.times import format_iso, parse_iso
from locowatch.simulator.protocols import sentence
from tests.support.needs import recording
from tests.support.sources import Notes, pieces

RECEIVERS = ["bt451", "haicom-305N", "mtk-3301", "quectel-eg25-g"]
ONLY_OURS = {
    "bt451": {"15:25:04.500", "15:25:08.500", "14:33:08.500"},
    "haicom-305N": {"09:53:04.802"},
    "mtk-3301": {"08:14:36"},
}
RMC = "GNRMC,120000.00,A,5441.2200,N,02516.8000,E,10.0,,010326,,,A"
GGA = "GLGGA,120000.00,5441.2200,S,02516.8000,W,1,08,1.0,112.5,M,,M,,"
OTHERS = [
    "GPVTG,1.0,T,,M,1.0,N,1.9,K,A",
    "GPZDA,120000.00,01,03,2026,00,00",
    "GPGLL,5441.2,N,02516.8,E,120000,A",
]


def read(data):
    notes = Notes()
    for _ in read_nmea(io.BytesIO(data), notes):
        pass
    return notes


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_real_receivers_agree_with_gpsd(receiver):
    data = recording(f"gps/{receiver}.nmea").read_bytes()
    reports = [
        json.loads(line) for line in recording(f"gps/{receiver}.expected.jsonl").read_text().splitlines()
    ]
    theirs = {parse_iso(each["time"]): each for each in reports if "lat" in each and "time" in each}
    ours = {}
    for time_ms, name, value in read(data).readings:
        ours.setdefault(time_ms, {})[name] = value
    assert looks_like_nmea(data[:4096])
    assert theirs
    for time_ms, report in theirs.items():
        fix = ours[time_ms]
        assert (fix["latitude_deg"], fix["longitude_deg"]) == pytest.approx(
            (report["lat"], report["lon"]), abs=1e-8
        )
        if "altMSL" in report and "altitude_m" in fix:
            assert fix["altitude_m"] == pytest.approx(report["altMSL"])
        if "speed" in report and "speed_kmh" in fix:
            assert fix["speed_kmh"] == pytest.approx(report["speed"] * 3.6, abs=0.15)
    # gpsd gives a first fix no time, and does not report a cycle of sentences that is cut off.
    assert {format_iso(each)[11:-1] for each in ours.keys() - theirs.keys()} == ONLY_OURS.get(receiver, set())


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_no_real_void_fix_gives_anything(receiver):
    lines = [line.split(b",") for line in recording(f"gps/{receiver}.nmea").read_bytes().splitlines()]
    void = [
        f
        for f in lines
        if (f[0].endswith(b"RMC") and f[2] == b"V") or (f[0].endswith(b"GGA") and f[6] == b"0")
    ]
    notes = read(b"\n".join(b",".join(fields) for fields in void))
    assert not notes.readings
    assert notes.rejected[NO_FIX] > 0


def test_any_talker_and_hemisphere():
    assert read(sentence(GGA) + sentence(RMC)).readings == [
        (parse_iso("2026-03-01T12:00:00Z"), name, pytest.approx(value))
        for name, value in [
            *(("latitude_deg", -54.687), ("longitude_deg", -25.28), ("altitude_m", 112.5)),
            *(("latitude_deg", 54.687), ("longitude_deg", 25.28), ("speed_kmh", 18.52)),
        ]
    ]


@pytest.mark.parametrize(
    "line",
    [
        sentence(RMC)[:40] + b"\n",
        sentence(RMC).replace(b"5441", b"5442"),
        sentence(RMC.replace(",A,", ",V,")) + sentence(OTHERS[0]),
        sentence(RMC[:-1] + "E"),
        sentence(GGA.replace(",1,", ",6,")),
        sentence("GPRMC,120000,A,,,,,,,010326,,"),
        sentence("GPRMC,120000,A,0000.000,N,00000.000,E,0,,010326,,"),
        sentence(RMC.replace("5441", "9141")),
    ],
)
def test_a_cut_damaged_void_or_estimated_fix_is_only_counted(line):
    notes = read(line)
    assert not notes.readings
    assert notes.rejected.total() == 1


def test_sentences_without_a_date_cross_midnight():
    before, after = sentence(GGA.replace("120000", "235959")), sentence(GGA.replace("120000", "000001"))
    times = read_nmea(io.BytesIO(before + sentence(RMC.replace("120000", "000000")) + after), Notes())
    assert [format_iso(each)[5:] for each in times] == [
        "02-28T23:59:59Z",
        "03-01T00:00:00Z",
        "03-01T00:00:01Z",
    ]


def test_week_rollover():
    true_ms = parse_iso("2026-03-01T12:00:00Z")
    assert without_rollover(parse_iso("2006-07-16T12:00:00Z")) == without_rollover(true_ms) == true_ms


def test_a_table_is_not_nmea():
    assert not looks_like_nmea(b"time,speed_kmh\n2026-01-01T00:00:00Z,5\n")
    assert not looks_like_nmea(b"")


@st.composite
def odd_sentence(draw):
    fields = draw(st.sampled_from([RMC, GGA, *OTHERS])).split(",")
    odd = st.sampled_from(["", "nan", "inf", "-1", "9" * 400, "1e999", "999999"]) | st.text(
        "0123456789.-AN", max_size=9
    )
    fields[draw(st.integers(1, len(fields) - 1))] = draw(odd)
    return sentence(",".join(fields[: draw(st.integers(2, 30))]))


@given(
    st.lists(st.binary(max_size=60) | odd_sentence() | st.just(b"x" * 1500), max_size=12),
    st.lists(st.integers(0, 9999), max_size=20),
)
def test_any_bytes_and_any_split(parts, cuts):
    data = b"".join(parts) + b"\n" + sentence(RMC)
    parser, whole = NmeaParser(), NmeaParser().feed(data)
    assert [found for piece in pieces(data, cuts) for found in parser.feed(piece)] == whole
    assert isinstance(whole[-1], Fix)
    assert all(abs(value) < 1e10 for _, _, value in read(data).readings)
