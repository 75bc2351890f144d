"""Sound inputs from which each target starts, and the inputs that once failed."""

import gzip
import io
import zlib
from importlib.resources import files

import numpy as np

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.wire.body import Body, Gap, encode_body
from locowatch.wire.bundle import write_bundle
from locowatch.wire.messages import Envelope
from tests.fuzz.targets import CAN_FRAME, EXAMPLES, NOW_MS, example_layout, workbook_parts, zipped
from tests.support.needs import ROOT

FAILED = ROOT / "tests" / "cases" / "fuzz"

SHEET_ROWS = (
    b'<row r="1"><c t="inlineStr"><is><t>time</t></is></c><c t="inlineStr"><is><t>speed_kmh</t></is></c>'
    b"</row>"
    b'<row r="2"><c r="A2" t="d"><v>2026-03-01T08:30:00</v></c><c r="B2"><v>41.5</v></c></row>'
)
_STATUS = (
    b'{"v":1,"link":"up","spool_batches":3,"latest_ms":1772409619000,"latest":{"engine_speed_rpm":1798},'
    b'"clock_query":7,"alarms":[],"sources":[]}'
)
_TABLES = [
    b"time,engine_speed_rpm,error_codes,unit\n2026-03-01T08:30:00Z,1000,,a\n20260301083001,1500,846 227,b\n",
    'Žurnalas\nData;Laikas;Oil pressure, bar\n25.10.2026;03:30;"4,2"\n46082;0,5;1 234,5\nViso;;9\n'.encode(
        "cp1257"
    ),
    "time\tCoolant temp\n\t°F\n3/13/26 8:30 PM +02:00\t180\n13 Mar 2026 20:31\t\n1772409619\t1E2".encode(
        "utf-16"
    ),
]
_SENTENCES = (
    b"GNRMC,120000.00,A,5441.2200,N,02516.8000,E,10.0,,010326,,,A\n"
    b"GLGGA,120001.00,5441.2200,S,02516.8000,W,1,08,1.0,112.5,M,,M,,\n"
    b"GPVTG,1.0,T,,M,1.0,N,1.9,K,A\nGPZDA,120002.00,01,03,2026,00,00\nGPGLL,5441.2,N,02516.8,E,120003,A"
)
_FRAMES = {
    0x0CF00400: ["ffffff401fffffff"],
    0x18FECA00: ["04ff6e000001ffff"],
    0x1CECFF00: ["200a0002ffcafe00"],
    0x1CEBFF00: ["0104ff6e00000164", "02000102ffffffff"],
    0x1CEC0100: ["100a000202cafe00"],
    0x1CEB0100: ["02000102ffffffff", "0104ff6e00000164"],
}
_EXPRESSIONS = [
    b"coolant_temp_c > 20 and not engine_speed_rpm / 2 < -1\nAt {coolant_temp_c:.1f}",
    b"lasted(step(coolant_temp_c) == 0, 4) or within(abs(rate(engine_speed_rpm, 10)) > 1, 40)",
    b"highest(motor_current_a) - median(motor_current_a) > (3 if known(coolant_temp_c) else unknown)",
    b"refused(coolant_temp_c) or 1 < round(min(engine_speed_rpm, 5)) * 2 <= 9",
]


def _body():
    values = np.array([[649, 649.25, 649.125], [71.5, np.nan, 71.6]])
    reports = (CodeReport(NOW_MS, "j1939:0", (ActiveCode("SPN 110 FMI 0", 1, "red", ""),)),)
    batch = Batch(
        NOW_MS + 1000 * np.arange(3), ("engine_speed_rpm", "coolant_temp_c"), values, reports, {"x": 1}
    )
    return encode_body(Body(batch, (Gap(1, 2, 3, "spool full"),), clock_unsure=True))


def _logs(prefix):
    return [path.read_bytes() for path in sorted((ROOT / "tests/cases/frames").glob(f"{prefix}*/input.*"))]


def _binary_frames():
    layout = example_layout()
    for number, kind in layout.kinds.items():
        size = kind.size or max(each.slot.stop for each in (*kind.signals, *kind.codes)) + layout.tail_size
        frame = bytearray(layout.sync.ljust(size - layout.tail_size, b"\1"))
        for slot, value in ((layout.id, number), (layout.length, size - layout.uncounted)):
            frame[slot.start : slot.stop] = value.to_bytes(slot.stop - slot.start, slot.order)
        yield bytes(frame)


def sound_inputs():
    message = Envelope("00112233445566aa", 2, 1, _body()).encode()
    bundle = io.BytesIO()
    write_bundle(bundle, "u1", [message], b"code\n")
    dictionary = files("locowatch.wire").joinpath("dictionary-v1.bin").read_bytes()
    configs = [EXAMPLES / name for name in ("binary.yaml", "modbus.yaml", "json.yaml")]
    return {
        "envelope": [message],
        "body": [zlib.decompressobj(zdict=dictionary).decompress(_body())],
        "messages": [_STATUS, b'{"v":1,"spool":"00112233445566aa","through":41,"end_ms":5,"reason":"x"}'],
        "bundle": [bundle.getvalue(), len(message).to_bytes(4) + message],
        "j1939": [
            b"".join(
                CAN_FRAME.pack(5, number, 8, bytes.fromhex(each))
                for number, contents in _FRAMES.items()
                for each in contents
            )
        ],
        "candump": _logs("candump"),
        "asc": _logs("asc"),
        "trc": _logs("trc"),
        "nmea": [_SENTENCES],
        "binary": list(_binary_frames()),
        "modbus": [bytes(range(128))],
        "json_record": [
            b'{"v":1,"time":"2026-03-02T00:00:00Z","codes":["846"],'
            b'"values":{"engine_speed_rpm":650,"oil_temp_c":null,"coolant_temp_c":"error"}}'
        ],
        "table": [*_TABLES, gzip.compress(_TABLES[0], mtime=0)],
        "workbook": [SHEET_ROWS, zipped(workbook_parts(SHEET_ROWS))],
        "yaml": [
            *(path.read_bytes() for path in (*configs, ROOT / "examples/mappings/truck_tank.yaml")),
            b"timezone: Europe/Vilnius\nunits:\n  - &a {id: u1, class: tep70m}\n  - {<<: *a, id: u2}\n",
        ],
        "expression": _EXPRESSIONS,
    }


def failed_inputs(name="*"):
    return sorted(FAILED.glob(f"{name}/*"))
