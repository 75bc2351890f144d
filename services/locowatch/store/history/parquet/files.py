"""Durable writing, checked reading, and the way in which several files become one.

Files that may hold the same sample are read oldest first, and the newest wins. A merge replaces the oldest
of its inputs and then deletes the others, oldest first. Whatever a crash or a reader finds in between is the
merged file followed by its newest inputs, which gives the same samples.
"""

import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from locowatch.durable import sync_folder
from locowatch.model.errors import LocowatchError

VERSION = 1
WRITER_OPTIONS = {
    "compression": "zstd",
    "write_page_checksum": True,
    "store_schema": False,
    "store_decimal_as_integer": True,
}

_VERSION_KEY = b"locowatch.version"
_SEAL_KEY = b"locowatch.seal"


class DamagedFileError(LocowatchError):
    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(
            f"the history file {path} is damaged ({str(cause).strip()}); "
            "restore it from a backup, or move it away and do without its samples"
        )
        self.path = path


def seal(writer: Any, rows: int) -> None:
    """Pages have checksums but the footer has none, and it holds the names, the scales and the row count."""
    writer.add_key_value_metadata({_VERSION_KEY: str(VERSION), _SEAL_KEY: _seal(writer.schema, rows)})


def _seal(schema: Any, rows: int) -> bytes:
    columns = [(field.name, getattr(field.type, "scale", field.type.id)) for field in schema]
    return b"%08x" % zlib.crc32(repr((columns, rows)).encode())


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Tells a file that cannot be decoded from a disk that cannot be read."""
    try:
        yield
    except (OSError, ValueError, pa.ArrowException) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise DamagedFileError(path, error) from error


def open_checked(path: Path, source: Any) -> Any:
    with blaming(path):
        file = pq.ParquetFile(source, page_checksum_verification=True)
        footer = file.metadata
        notes = footer.metadata or {}
        version = int(notes.get(_VERSION_KEY, 0))
        if version > VERSION:
            raise LocowatchError(f"the history file {path} has version {version}; upgrade Locowatch")
        rows = sum(footer.row_group(group).num_rows for group in range(footer.num_row_groups))
        if version != VERSION or notes.get(_SEAL_KEY) != _seal(file.schema_arrow, rows):
            raise ValueError("its footer is not the one that was written")
    return file


@contextmanager
def replacing(path: Path, scratch: Path) -> Iterator[Any]:
    """A file to write, which appears at `path` whole and durable, or not at all."""
    make_folder(path.parent)
    try:
        with scratch.open("wb") as sink:
            yield sink
            sink.flush()
            os.fsync(sink.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
    sync_folder(path.parent)


def delete_in_order(paths: Iterable[Path]) -> None:
    for path in paths:
        path.unlink()
        sync_folder(path.parent)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


def names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208 (a unit has hundreds of files, and few are wanted)
    except FileNotFoundError:
        return []


def worth_merging(paths: Sequence[Path], at_least: int) -> Sequence[Path]:
    """The newest files, back to one that outweighs them, so that a sample is rewritten only a few times."""
    sizes = [path.stat().st_size for path in paths]
    first = len(paths) - at_least
    while first > 0 and sizes[first - 1] <= sum(sizes[first:]):
        first -= 1
    return paths[first:]
