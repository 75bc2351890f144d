"""The USB bundle: a spool's data messages and the fault log, in a ZIP file that anyone can open."""

import hashlib
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Literal

from pydantic import BaseModel, ValidationError

from locowatch.model.base import Id
from locowatch.model.errors import InputError
from locowatch.wire.body import MAX_BODY_BYTES
from locowatch.wire.errors import WireError
from locowatch.wire.messages import Envelope

HEADER = "locowatch-bundle.json"
BATCHES = "batches.bin"
FAULT_LOG = "fault-log.csv"
CHECKSUMS = "SHA256SUMS"

_LENGTH = struct.Struct(">I")
_MAX_MESSAGE_BYTES = MAX_BODY_BYTES + 64
_MAX_SMALL_BYTES = 4096
_MAX_FAULT_LOG_BYTES = 64 << 20
# Where a ZIP file names its first member.
_NAME_AT = 30
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)


class Header(BaseModel):
    version: Literal[1] = 1
    unit: Id


def is_bundle(path: Path) -> bool:
    """By its first bytes, so that a bundle that was cut short is still known as one."""
    try:
        with path.open("rb") as file:
            start = file.read(_NAME_AT + len(HEADER))
    except OSError:
        return False
    return start.startswith(b"PK\x03\x04") and start[_NAME_AT:] == HEADER.encode()


def write_bundle(file: IO[bytes], unit: str, messages: Iterable[bytes], fault_log: bytes) -> None:
    members: dict[str, Iterable[bytes]] = {
        HEADER: [Header(unit=unit).model_dump_json().encode()],
        BATCHES: (_LENGTH.pack(len(message)) + message for message in messages),
        FAULT_LOG: [fault_log],
    }
    sums = []
    with zipfile.ZipFile(file, "w") as archive:
        for name, pieces in members.items():
            digest = hashlib.sha256()
            with archive.open(_member(name), "w", force_zip64=name == BATCHES) as member:
                for piece in pieces:
                    member.write(piece)
                    digest.update(piece)
            sums.append(f"{digest.hexdigest()}  {name}\n")
        archive.writestr(_member(CHECKSUMS), "".join(sums))


def _member(name: str) -> zipfile.ZipInfo:
    # Undated, since a ZIP file cannot hold the year of a clock that was never set.
    info = zipfile.ZipInfo(name)
    info.external_attr = 0o644 << 16
    return info


class Bundle:
    """Making one checks the whole file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if not is_bundle(path):
            raise InputError(f"{path}: is not a Locowatch bundle, or cannot be read")
        with self._archive() as archive:
            self.unit = self._read_header(archive).unit
            with archive.open(CHECKSUMS) as member:
                listed = member.read(_MAX_SMALL_BYTES).decode().splitlines()
            if archive.getinfo(FAULT_LOG).file_size > _MAX_FAULT_LOG_BYTES:
                raise ValueError(f"{FAULT_LOG} is too large")
            for name in (HEADER, BATCHES, FAULT_LOG):
                if archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
                    raise ValueError(f"{name} has been packed again")
                with archive.open(name) as member:
                    digest = hashlib.sha256()
                    while piece := member.read(1 << 20):
                        digest.update(piece)
                if f"{digest.hexdigest()}  {name}" not in listed:
                    raise ValueError(f"{name} does not match its checksum")
        self.batches = sum(1 for _ in self.messages())

    def messages(self) -> Iterator[bytes]:
        with self._archive() as archive, archive.open(BATCHES) as member:
            while prefix := member.read(_LENGTH.size):
                length = int.from_bytes(prefix)
                if length > _MAX_MESSAGE_BYTES or len(message := member.read(length)) < length:
                    raise ValueError("a batch has a wrong length")
                Envelope.decode(message)
                yield message

    def _read_header(self, archive: zipfile.ZipFile) -> Header:
        with archive.open(HEADER) as member:
            text = member.read(_MAX_SMALL_BYTES)
        try:
            return Header.model_validate_json(text)
        except ValidationError as error:
            if error.errors()[0]["loc"] == ("version",):
                raise InputError(f"{self._path}: is from a newer Locowatch; upgrade this one") from None
            raise ValueError("its header cannot be read") from None

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self._path) as archive:
                yield archive
        except (*_ZIP_ERRORS, WireError) as error:
            raise InputError(
                f"{self._path}: the bundle is damaged or cut short ({error}); "
                "export it again, as the locomotive still has the data"
            ) from None
