"""Writes the spool and the fault log to a bundle, beside a running agent or with none. It frees nothing."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from locowatch.durable import sync_folder
from locowatch.edge.faultlog import FaultLog
from locowatch.edge.spool import Entry
from locowatch.edge.spool.database import connect, read_entry, read_state
from locowatch.edge.spool.entry import Period
from locowatch.edge.spool.spool import FILE_NAME
from locowatch.edge.timeline import Timeline
from locowatch.model.agent_config import AgentConfig
from locowatch.model.errors import ConfigError, InputError
from locowatch.model.times import system_clock, to_datetime
from locowatch.wire.bundle import is_bundle, write_bundle
from locowatch.wire.messages import Envelope

# The agent cannot write to the spool while it is being read.
_BYTES_AT_ONCE = 1 << 20
_BATCHES_AT_ONCE = 200


@dataclass
class Exported:
    path: Path
    batches: int = 0
    unsure_batches: int = 0
    period: Period | None = None
    faults: int = 0


def export(config: AgentConfig, target: Path) -> Exported:
    """`target` is a folder, or the file to write."""
    folder, spool = config.data_dir, config.data_dir / FILE_NAME
    if not spool.is_file():
        raise InputError(f"{folder}: holds no spool; has the agent run with this config?")
    done = Exported(_free_name(target, config.unit))
    partial = done.path.with_name(f".{done.path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file, closing(connect(spool)) as db:
            if (unit := read_state(db).unit) != config.unit:
                raise ConfigError(f"{folder}: this spool belongs to unit {unit!r}, not {config.unit!r}")
            with closing(Timeline(folder, owner=False)) as timeline:
                timeline.fix_all()
                with closing(FaultLog(folder, timeline, owner=False)) as faults:
                    done.faults, fault_log = len(faults.faults()), faults.as_csv()
                write_bundle(file, unit, _messages(db, timeline, done), fault_log)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(done.path)
        sync_folder(done.path.parent)
    except sqlite3.Error as error:
        raise InputError(f"{spool}: cannot be read ({error}); start the agent, which repairs it") from None
    except OSError as error:
        raise InputError(f"{done.path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
    return done


def _free_name(target: Path, unit: str) -> Path:
    if not target.is_dir():
        if target.exists() and not is_bundle(target):
            raise InputError(f"{target}: exists and is not a bundle; name a folder or a new file")
        if not target.suffix:
            # Most likely a stick that is not mounted.
            raise InputError(f"{target}: no such folder; mount it, or name a file such as {unit}.zip")
        return target
    stem, count = f"{unit}-{to_datetime(system_clock()):%Y%m%d-%H%M%S}", 1
    path = target / f"{stem}.zip"
    while path.exists():
        count += 1
        path = target / f"{stem}-{count}.zip"
    return path


def _messages(db: sqlite3.Connection, timeline: Timeline, done: Exported) -> Iterator[bytes]:
    first = read_state(db)
    sequence = first.floor
    while sequence <= first.issued:
        entries: list[tuple[int, Entry]] = []
        size = 0
        db.execute("BEGIN")
        state = read_state(db)
        if state.id != first.id:
            raise InputError("the agent renewed its spool during the export; run it again")
        # What the agent has freed meanwhile is at the depot.
        sequence = max(sequence, state.floor)
        while sequence <= first.issued and size < _BYTES_AT_ONCE and len(entries) < _BATCHES_AT_ONCE:
            entries.append((sequence, read_entry(db, sequence)))
            sequence, size = sequence + 1, size + len(entries[-1][1].body)
        db.execute("COMMIT")
        for number, recorded in entries:
            if recorded.stamp and not timeline.get(recorded.stamp.stretch):
                # It may have begun since the stretches were read.
                timeline.fix_all()
            if (entry := timeline.settled(recorded)) is None:
                return
            done.batches += 1
            done.unsure_batches += timeline.is_unsure(recorded.stamp)
            done.period = entry.period.joined(done.period)
            yield Envelope(state.id, number, state.floor, entry.body).encode()
