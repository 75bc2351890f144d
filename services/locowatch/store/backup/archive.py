"""A plain tar file: the manifest, the contents, and last SHA256SUMS. Nothing is kept in memory per member."""

import hashlib
import io
import json
import os
import re
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Literal

from pydantic import BaseModel, Field

from locowatch.durable import sync_folder
from locowatch.model.base import ID_PATTERN
from locowatch.model.errors import InputError
from locowatch.model.times import MAX_TIME_MS, SECOND_MS
from locowatch.store.data_files import ADMIN_TOKEN_FILE, LEDGER_FILE

VERSION = 1
MANIFEST = "locowatch-backup.json"
SUMS = "SHA256SUMS"
CONFIG_FILE = re.compile(r"config/([^\\\n\r]+)")
HISTORY_FILE = re.compile(rf"history/({ID_PATTERN[1:-1]})/(\d{{4}}-\d\d-\d\d)\.parquet")

_MAX_MANIFEST_BYTES = 1 << 16
_CHUNK = 1 << 20


class Manifest(BaseModel):
    version: int = VERSION
    locowatch: str
    taken_ms: int = Field(ge=0, le=MAX_TIME_MS)
    config: str
    """The fleet config's name."""
    history: Literal["parquet", "influxdb"] | None
    """Where the series came from. None if they were skipped."""


class ArchiveWriter:
    def __init__(self, tar: tarfile.TarFile, sums: IO[bytes], taken_ms: int) -> None:
        self._tar, self._sums, self._taken_ms = tar, sums, taken_ms

    def add(self, name: str, source: IO[bytes]) -> None:
        """`source` must not change meanwhile."""
        source.seek(0)
        self._sums.write(_sum_line(name, source))
        self._append(name, source)

    def finish(self) -> None:
        self._append(SUMS, self._sums)

    def _append(self, name: str, source: IO[bytes]) -> None:
        member = tarfile.TarInfo(name)
        member.size, member.mode = source.seek(0, os.SEEK_END), 0o600
        member.mtime = self._taken_ms // SECOND_MS
        source.seek(0)
        self._tar.addfile(member, source)
        _forget_members(self._tar)


@contextmanager
def writing(target: Path, scratch: Path, manifest: Manifest) -> Iterator[ArchiveWriter]:
    """It appears at `target` whole, durable and private, or not at all. `scratch` is on the same disk."""
    draft = scratch / "archive"
    draft.touch(0o600)
    with draft.open("wb") as file, (scratch / SUMS).open("w+b") as sums:
        with tarfile.open(fileobj=file, mode="w") as tar:
            writer = ArchiveWriter(tar, sums, manifest.taken_ms)
            writer.add(MANIFEST, io.BytesIO(manifest.model_dump_json(indent=1).encode()))
            yield writer
            writer.finish()
        file.flush()
        os.fsync(file.fileno())
    draft.replace(target)
    sync_folder(target.parent)


class Archive:
    """Opening it verifies every name and every byte of its contents."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = read_manifest(path)
        self.units: set[str] = set()
        """Those that have history in it."""
        expected, listed, has_ledger = hashlib.sha256(), None, False
        for name, source in self.members():
            if listed is not None or not _is_known(name):
                raise self._damaged(f"{name!r} does not belong in it")
            try:
                if name == SUMS:
                    listed = _digest(source)
                else:
                    expected.update(_sum_line(name, source))
            except tarfile.TarError:
                raise self._damaged(f"it is cut short in {name}") from None
            has_ledger |= name == LEDGER_FILE
            if day := HISTORY_FILE.fullmatch(name):
                self.units.add(day[1])
        if listed is None or not has_ledger:
            raise self._damaged("its end is missing")
        if listed != expected.hexdigest():
            raise self._damaged("its contents do not match its checksums")

    def members(self) -> Iterator[tuple[str, IO[bytes]]]:
        try:
            with tarfile.open(self.path, "r:") as tar:
                while member := tar.next():
                    _forget_members(tar)
                    source = tar.extractfile(member) if member.type == tarfile.REGTYPE else None
                    if source is None:
                        raise self._damaged(f"{member.name!r} is not a plain file")
                    yield member.name, source
        except tarfile.TarError as error:
            raise self._damaged(str(error)) from None

    def _damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path} is damaged: {cause}. Use another backup")


def read_manifest(path: Path) -> Manifest:
    try:
        with tarfile.open(path, "r:") as tar:
            first = tar.next()
            source = tar.extractfile(first) if first and first.isreg() and first.name == MANIFEST else None
            content = json.loads(source.read(_MAX_MANIFEST_BYTES) if source else b"")
        if content["version"] > VERSION:
            raise InputError(f"{path} is a backup of version {content['version']}; upgrade Locowatch")
        return Manifest.model_validate(content)
    except (tarfile.TarError, ValueError, TypeError, KeyError):
        raise InputError(f"{path} is no Locowatch backup, or its start is damaged") from None


def _is_known(name: str) -> bool:
    if CONFIG_FILE.fullmatch(name):
        return not {"", ".", ".."} & set(name.split("/"))
    return name in (MANIFEST, SUMS, LEDGER_FILE, ADMIN_TOKEN_FILE) or bool(HISTORY_FILE.fullmatch(name))


def _sum_line(name: str, source: IO[bytes]) -> bytes:
    return f"{_digest(source)}  {name}\n".encode(errors="surrogateescape")


def _digest(source: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while chunk := source.read(_CHUNK):
        digest.update(chunk)
    return digest.hexdigest()


def _forget_members(tar: tarfile.TarFile) -> None:
    tar.members.clear()  # type: ignore[attr-defined]
