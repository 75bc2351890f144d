"""Each parser as a function of bytes. A LocowatchError is a fair answer; anything else is a defect."""

import hashlib
import io
import struct
import tempfile
import zipfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.diagnostics.rulebook import RuleBook
from locowatch.frames.binary import BinaryDecoder, Framer, Layout
from locowatch.frames.canlog.frame import Frame
from locowatch.frames.j1939 import J1939Decoder, J1939Options
from locowatch.frames.json_record import JsonDecoder, load_keys
from locowatch.frames.modbus import RegisterDecoder, RegisterPlan
from locowatch.frames.nmea import NmeaParser
from locowatch.frames.recording import Recording, RecordingOptions
from locowatch.frames.sampler import Sampler
from locowatch.frames.table.propose import propose_mapping
from locowatch.model.batch import Batch
from locowatch.model.errors import LocowatchError
from locowatch.model.fleet_config import FleetConfig
from locowatch.model.mapping import TableFormat, load_mapping
from locowatch.model.profiles import find_profile
from locowatch.model.signals import builtin_catalogue
from locowatch.model.yamlfile import YamlFile, load_yaml
from locowatch.simulator.protocols import sentence
from locowatch.wire.body import Body, decode_body, encode_pieces
from locowatch.wire.bundle import BATCHES, CHECKSUMS, FAULT_LOG, HEADER, Bundle
from locowatch.wire.messages import Ack, Envelope, Status
from tests.support.needs import ROOT

EXAMPLES = ROOT / "examples" / "tep70m"
NOW_MS = 1_772_409_600_000
CATALOGUE = builtin_catalogue()
# Milliseconds since the frame before, identifier, length and data.
CAN_FRAME = struct.Struct(">BIB8s")

TARGETS = {}


def target(function):
    TARGETS[function.__name__] = function
    return function


def run(name, data):
    """Whether the input was taken."""
    try:
        TARGETS[name](data)
    except LocowatchError:
        return False
    return True


@cache
def _folder():
    return tempfile.TemporaryDirectory(prefix="locowatch-fuzz-")


def _saved(data):
    path = Path(_folder().name) / "input"
    path.write_bytes(data)
    return path


def _sendable(*batches):
    """What a source lets through must fit the wire, or it would stop the agent."""
    try:
        for batch in batches:
            for _, encoded in encode_pieces(Body(batch)):
                decode_body(encoded)
    except LocowatchError as error:
        raise AssertionError(f"a decoded batch cannot be sent: {error}") from error


def _read(data, **form):
    recording = Recording(_saved(data), RecordingOptions(form=TableFormat(**form)))
    for _, batch in recording.by_unit():
        assert len(batch) and (np.diff(batch.time_ms) > 0).all()
        _sendable(batch)


@target
def envelope(data):
    decoded = Envelope.decode(data)
    assert decoded.encode() == data
    decode_body(decoded.body)


@target
def body(data):
    """The input is the inflated body, since no mutation would get past zlib's checksum."""
    decode_body(zlib.compress(data, 1))


@target
def messages(data):
    kind = Ack if b'"through"' in data else Status
    decoded = kind.decode(data)
    assert kind.model_validate_json(decoded.encode()) == decoded


@target
def bundle(data):
    """A ZIP file as it is; anything else as the batches of a bundle with true checksums."""
    if not data.startswith(b"PK"):
        data = zipped(bundle_members(data))
    for message in Bundle(_saved(data)).messages():
        decode_body(Envelope.decode(message).body)


def bundle_members(batches):
    members = {HEADER: b'{"version":1,"unit":"u1"}', BATCHES: batches, FAULT_LOG: b""}
    sums = "".join(f"{hashlib.sha256(each).hexdigest()}  {name}\n" for name, each in members.items())
    return members | {CHECKSUMS: sums}


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


@target
def j1939(data):
    sampler, time_ms = Sampler(), NOW_MS
    decoder = J1939Decoder(J1939Options(), sampler)
    for step_ms, number, size, content in CAN_FRAME.iter_unpack(
        data[: len(data) - len(data) % CAN_FRAME.size]
    ):
        time_ms += 10 * step_ms
        decoder.feed(Frame(0.0, str(number >> 29), number & 0x1FFFFFFF, True, content[:size]), time_ms)
    _sendable(sampler.finish())


@target
def candump(data):
    _read(data)


@target
def asc(data):
    _read(data, timezone="Europe/Vilnius")


@target
def trc(data):
    _read(data, timezone="America/Chicago")


@target
def nmea(data):
    """Lines without a `$` are given one, and a true checksum."""
    lines = data.split(b"\n")
    data = b"".join(
        each + b"\n" if b"$" in each or not each.isascii() else sentence(each.decode()) for each in lines
    )
    parser, cut = NmeaParser(), len(data) // 3
    assert parser.feed(data[:cut]) + parser.feed(data[cut:]) == NmeaParser().feed(data)
    _read(data)


@cache
def example_layout():
    return Layout(EXAMPLES / "binary.yaml", CATALOGUE)


@target
def binary(data):
    """The stream as it is, then with a true checksum behind it."""
    layout, sampler = example_layout(), Sampler()
    data += layout.tail_for(data)
    framer, decoder, cut = Framer(layout), BinaryDecoder(layout, sampler), len(data) // 3
    found = framer.feed(data[:cut]) + framer.feed(data[cut:])
    frames = [
        [each for each in items if isinstance(each, bytes)] for items in (found, Framer(layout).feed(data))
    ]
    assert frames[0] == frames[1]
    for each in found:
        decoder.feed(each, NOW_MS)
    _sendable(sampler.finish())


@cache
def _example_registers():
    return RegisterPlan(EXAMPLES / "modbus.yaml", 1, CATALOGUE)


@target
def modbus(data):
    plan, sampler, stream = _example_registers(), Sampler(), io.BytesIO(data)
    decoder = RegisterDecoder(plan, sampler)
    for block in plan.blocks:
        decoder.feed(block, [int.from_bytes(stream.read(2)) for _ in range(block.length)], NOW_MS)
    _sendable(sampler.finish())


@target
def json_record(data):
    sampler = Sampler()
    JsonDecoder(None, CATALOGUE, 10, sampler).feed(data, NOW_MS, NOW_MS)
    _sendable(sampler.finish())


@target
def table(data):
    with suppress(LocowatchError):
        recording = Recording(_saved(data))
        draft = propose_mapping(recording.path, recording.mapping, CATALOGUE)
        draft.encode()
    _read(data, timezone="Europe/Kyiv")


_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"


def workbook_parts(rows, sheets=1):
    """The least that makes a workbook. Every sheet has the same `rows`, given as XML."""
    listed = "".join(f'<sheet name="S{n}" sheetId="{n + 1}" r:id="r1"/>' for n in range(sheets))
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
    return {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
        f'<Override PartName="/xl/workbook.xml" ContentType="{kind}"/></Types>',
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
        f"<sheets>{listed}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{_PACKAGE}/relationships">'
        f'<Relationship Id="r1" Type="{_RELATIONS}/worksheet" Target="worksheets/sheet1.xml"/>'
        "</Relationships>",
        "xl/worksheets/sheet1.xml": f'<worksheet xmlns="{_MAIN}"><sheetData>'.encode()
        + rows
        + b"</sheetData></worksheet>",
    }


@target
def workbook(data):
    """A ZIP file as it is; anything else as the rows of a sheet."""
    _read(data if data.startswith(b"PK") else zipped(workbook_parts(data)))


@target
def yaml(data):
    """As each kind of file that names no other."""
    path = _saved(data)
    YamlFile(path)
    for load in (
        lambda: load_yaml(path, FleetConfig),
        lambda: load_mapping(path),
        lambda: Layout(path, CATALOGUE),
        lambda: RegisterPlan(path, 1, CATALOGUE),
        lambda: load_keys(path, CATALOGUE),
    ):
        with suppress(LocowatchError):
            load()


@target
def expression(data):
    """A rule's condition and, after a line feed, its evidence. What compiles must also run."""
    when, _, evidence = data.decode(errors="replace").partition("\n")
    file = YamlFile(Path("fuzz.yaml"), "")
    rule = {"code": "T-1", "title": "Fuzzed", "when": when, "evidence": evidence or "None"}
    file.content = {"rules": {"fuzzed": rule}}
    diagnoser = Diagnoser(RuleBook([file], CATALOGUE), find_profile("tep70m"))
    names = ("engine_speed_rpm", "coolant_temp_c", *(f"motor{n}_current_a" for n in range(1, 7)))
    values = np.arange(20.0 * len(names)).reshape(len(names), 20)
    values[:, 7] = np.nan
    batch = Batch(NOW_MS + 1000 * np.arange(20), names, values)
    diagnoser.feed(batch.rows(0, 10))
    diagnoser.feed(batch.rows(10, 20))
    diagnoser.dump()
