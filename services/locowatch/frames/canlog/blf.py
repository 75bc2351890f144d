"""Vector's binary BLF format, through python-can."""

from collections.abc import Iterator
from pathlib import Path

from locowatch.frames.canlog.frame import Frame, Reject
from locowatch.model.errors import InputError


def read_blf(path: Path, reject: Reject) -> Iterator[Frame]:
    from locowatch.frames.python_can import can

    any_frame = False
    try:
        with path.open("rb") as file:
            reader = can.BLFReader(file)
            for each in reader:
                any_frame = True
                yield Frame(
                    each.timestamp,
                    each.channel,
                    each.arbitration_id,
                    each.is_extended_id,
                    bytes(each.data),
                    each.is_remote_frame,
                    each.is_error_frame,
                )
    except Exception as error:  # noqa: BLE001 - python-can passes on whatever struct and zlib raise.
        if not any_frame:
            raise InputError(f"{path}: a damaged BLF file: {error or type(error).__name__}") from None
        reject("damaged end of file")
    else:
        if path.stat().st_size < reader.file_size:
            reject("damaged end of file")
