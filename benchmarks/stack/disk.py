"""Bytes a sample in the embedded history, once its days are compacted."""

from contextlib import closing

from benchmarks.stack import data
from benchmarks.stack.depot import scratch
from locowatch.frames.recording import RecordingOptions, read_recording
from locowatch.model.batch import merge
from locowatch.model.times import DAY_MS
from locowatch.store.history.base import UnitSamples
from locowatch.store.history.parquet.history import ParquetHistory
from tests.support.needs import RECORDINGS, ROOT

_START_MS = 20_000 * DAY_MS
_MAPPINGS = ROOT / "examples" / "mappings"
_REAL = {
    "j1939/diesel_idle.mf4": None,
    "j1939/ride.candump.log": None,
    "fuel/truck_tank.csv": _MAPPINGS / "truck_tank.yaml",
    "rail/metro_compressor.csv": _MAPPINGS / "metro_compressor.yaml",
}


def on_disk(short):
    days = 1 if short else 7
    yield _describe(f"Simulated, {days} × 24 h", data.rows(0, days * DAY_MS // data.BATCH_MS, _START_MS))
    for name, mapping in _REAL.items():
        if (path := RECORDINGS / name).exists():
            batches = read_recording(path, RecordingOptions(mapping=mapping), start_ms=_START_MS)
            yield _describe(name, merge(list(batches)))
        else:
            yield f"{name} is not in {RECORDINGS}"


def _describe(name, batch):
    with scratch() as folder, closing(ParquetHistory(folder)) as history:
        for piece in batch.pieces(43_200):
            history.write([UnitSamples("u0", data.CLASS, "main", piece)])
        history.maintain(batch.end_ms + 2 * DAY_MS, None)
        size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    return (
        f"{name}: {size / batch.sample_count:.2f} bytes a sample "
        f"({size:,} bytes, {batch.sample_count:,} samples of {len(batch.names)} signals)"
    )
