"""A small file beside the spool: its lock, and a note of what would be lost without the spool.

The note is overwritten in place, so it can be written on a full disk.
"""

import contextlib
import fcntl
import os
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from locowatch.edge.spool.entry import Period
from locowatch.model.errors import ConfigError
from locowatch.wire.fields import Count, TimeMs

_NOTE_BYTES = 512

_Period = tuple[TimeMs, TimeMs, Count]


class Note(BaseModel):
    version: Literal[1] = 1
    unit: str | None = None
    floor: Count = 1
    issued: Count = 0
    held: _Period | None = None
    """The period of the batches `floor` to `issued`."""
    unsaved: _Period | None = None
    """The period of what is in memory only."""


def as_period(noted: _Period | None) -> Period | None:
    return Period(*noted) if noted and noted[0] <= noted[1] else None


class Guard:
    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise ConfigError(
                f"{path.parent}: another agent is using this spool; stop it, or use another data_dir"
            ) from None

    def read(self) -> Note:
        try:
            return Note.model_validate_json(os.pread(self._descriptor, _NOTE_BYTES, 0))
        except (OSError, ValidationError):
            return Note()

    def write(self, note: Note) -> None:
        # Without the note a gap is less exact, which is no reason to stop recording.
        with contextlib.suppress(OSError):
            os.pwrite(self._descriptor, note.model_dump_json().encode().ljust(_NOTE_BYTES), 0)
            if note.unsaved:
                os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)
