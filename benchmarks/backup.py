"""The CPU time and the memory of `backup` and `restore`, as the Parquet history grows."""

import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from sqlalchemy import insert

from benchmarks.usage import run_python
from locowatch.model.batch import Batch
from locowatch.model.times import DAY_MS
from locowatch.store.history.parquet.dayfile import write_day
from locowatch.store.history.parquet.history import ParquetHistory
from locowatch.store.ledger import SqliteLedger
from locowatch.store.schema import progress

SIGNALS, ROWS, FIRST_DAY = 30, 86_400, 20_000


def fill(data_dir: Path, days: int) -> None:
    """Random walks at 1 Hz. Finished days are copied as files, so one file can stand for them all."""
    walks = np.random.default_rng(1).integers(-3, 4, (SIGNALS, ROWS)).cumsum(axis=1) / 10
    times = FIRST_DAY * DAY_MS + 1000 * np.arange(ROWS)
    with closing(SqliteLedger(data_dir)) as ledger, ledger.write() as tx:
        rest = {"period_ms": 0, "regime": "", "state": b"", "reports": {}}
        tx.execute(insert(progress).values(unit="u1", through_ms=(FIRST_DAY + days) * DAY_MS, **rest))
    with (data_dir / "day").open("wb") as sink:
        write_day(sink, "u1", Batch(times, tuple(f"signal{row}_v" for row in range(SIGNALS)), walks))
    history = ParquetHistory(data_dir / "history")
    for day in range(days):
        history.adopt("u1", FIRST_DAY + day, data_dir / "day")


def measure(*arguments: object) -> str:
    cpu_s, peak_mib = run_python("-m", "locowatch", *arguments)
    return f"{arguments[0]} {cpu_s:.1f} s, {peak_mib:.0f} MiB"


def main() -> None:
    for days in (10, 100):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for depot in ("old", "new"):
                (folder / f"{depot}.yaml").write_text(f"data_dir: {depot}")
            # A child's peak memory starts from its parent's, so the parent must not hold the samples.
            subprocess.run([sys.executable, "-m", "benchmarks.backup", folder / "old", str(days)], check=True)
            archive = folder / "backup.tar"
            taking = measure("backup", archive, "-c", folder / "old.yaml")
            restoring = measure("restore", archive, "-c", folder / "new.yaml")
            size = f"{days * SIGNALS * ROWS / 1e6:.0f} million samples, {archive.stat().st_size / 1e6:.0f} MB"
            print(f"{days} unit-days, {size}: {taking}; {restoring}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        fill(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        main()
