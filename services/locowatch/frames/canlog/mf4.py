"""ASAM MDF 4 bus logs, finalised or not, through asammdf."""

import gc
import heapq
import logging
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from io import StringIO
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from locowatch.frames.canlog.frame import MAX_EXTENDED_ID, MAX_STANDARD_ID, Frame, Reject
from locowatch.model.errors import InputError

UNFINALISED = b"UnFinMF "
MF4_MAGIC = (b"MDF     ", UNFINALISED)

_KINDS = ("CAN_DataFrame", "CAN_RemoteFrame", "CAN_ErrorFrame")
_CHUNK_FRAMES = 50_000


def read_mf4(path: Path, reject: Reject) -> Iterator[Frame]:
    with ExitStack() as stack:
        mdf = _open(path, stack)
        groups = [
            _group_frames(mdf, index, channel.name)
            for index, group in enumerate(mdf.groups)
            for channel in group.channels
            if channel.name in _KINDS
        ]
        if not groups:
            raise InputError(
                f"{path}: this MDF file holds no raw CAN frames; export a bus log or a plain table"
            )
        any_frame = False
        try:
            for frame in heapq.merge(*groups, key=attrgetter("timestamp")):
                any_frame = True
                yield frame
        except Exception as error:  # noqa: BLE001 - asammdf raises many kinds on a damaged file.
            if not any_frame:
                raise InputError(f"{path}: a damaged MF4 file: {error}") from None
            reject("damaged end of file")


def _open(path: Path, stack: ExitStack) -> Any:
    try:
        from asammdf import MDF
    except ImportError:
        raise InputError(f"{path}: reading MF4 needs the extra 'mf4': pip install 'locowatch[mf4]'") from None
    folder = stack.enter_context(TemporaryDirectory(prefix="locowatch-"))
    readable = path
    with path.open("rb") as file:
        if file.read(len(UNFINALISED)) == UNFINALISED:
            # asammdf finalises a copy that keeps the file's mode, which fails where that is read-only.
            readable = shutil.copyfile(path, Path(folder, "log.mf4"))
    with _quiet_asammdf():
        try:
            return stack.enter_context(MDF(readable, process_bus_logging=False, temporary_folder=folder))
        except Exception as error:  # noqa: BLE001 - asammdf raises many kinds on a damaged file.
            cause = str(error)
    raise InputError(f"{path}: a damaged MF4 file: {cause}")


@contextmanager
def _quiet_asammdf() -> Iterator[None]:
    """On a damaged file it prints tracebacks, and its half-built reader fails again when collected."""
    logger, hook = logging.getLogger("asammdf"), sys.unraisablehook
    was_disabled, logger.disabled = logger.disabled, True
    sys.unraisablehook = lambda _: None
    try:
        with redirect_stdout(StringIO()):
            yield
        gc.collect()
    finally:
        logger.disabled, sys.unraisablehook = was_disabled, hook


def _chunks(mdf: Any, index: int, kind: str) -> Iterator[Any]:
    offset, size, total = 0, _CHUNK_FRAMES, mdf.groups[index].channel_group.cycles_nr
    while offset < total:
        size = min(size, total - offset)
        try:
            chunk = mdf.get(kind, group=index, raw=True, record_offset=offset, record_count=size)
        except (ValueError, IndexError):
            # A logger that lost power leaves half a record. Close in on it, to keep all before it.
            if size == 1:
                raise
            size //= 2
            continue
        yield chunk
        offset += size


def _group_frames(mdf: Any, index: int, kind: str) -> Iterator[Frame]:
    start_s = mdf.header.abs_time / 1e9
    for chunk in _chunks(mdf, index, kind):
        fields = {name.rpartition(".")[2]: chunk.samples[name] for name in chunk.samples.dtype.names}
        zeros = np.zeros(len(chunk.samples), dtype=np.int64)
        # Some loggers have no IDE field, and mark an extended id in its top bit.
        numbers = fields.get("ID", zeros).astype(np.int64)
        extended = (fields.get("IDE", zeros) != 0) | (numbers > MAX_STANDARD_ID)
        payloads = _payloads(fields) if kind == "CAN_DataFrame" else [b""] * len(zeros)
        remote, error = kind == "CAN_RemoteFrame", kind == "CAN_ErrorFrame"
        for row in zip(
            (chunk.timestamps + start_s).tolist(),
            fields.get("BusChannel", zeros).tolist(),
            (numbers & MAX_EXTENDED_ID).tolist(),
            extended.tolist(),
            payloads,
            strict=True,
        ):
            yield Frame._make((*row, remote, error))


def _payloads(fields: dict[str, Any]) -> list[bytes]:
    sizes = fields["DataLength" if "DataLength" in fields else "DLC"].tolist()
    column = fields["DataBytes"]
    if column.dtype == object or not sizes:
        return [bytes(each)[:size] for each, size in zip(column, sizes, strict=True)]
    block = column.tobytes()
    width = len(block) // len(sizes)
    return [block[row * width : row * width + min(size, width)] for row, size in enumerate(sizes)]
