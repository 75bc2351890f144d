"""Both history back ends, called directly. Linux only: python -m benchmarks.history [parquet] [influxdb]

Times are CPU seconds, of this process and of InfluxDB together.
"""

import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import usage
from locowatch.model.batch import Batch
from locowatch.model.history_config import InfluxConfig
from locowatch.model.signals import builtin_catalogue
from locowatch.model.times import DAY_MS, HOUR_MS, SECOND_MS
from locowatch.store.history.base import UnitSamples
from locowatch.store.history.influx.history import InfluxHistory
from locowatch.store.history.parquet.history import ParquetHistory
from locowatch.store.history.samples import screen
from tests.support.influxdb import InfluxServer

START_MS = 20_000 * DAY_MS
SIGNALS = list(builtin_catalogue().items())[:40]
CHARTED = [name for name, _ in SIGNALS[:3]]
FLEET = 2_000


def simulated(start_ms, seconds, signals=40):
    """At 1 Hz, each signal a slow sine with noise of five steps of its resolution."""
    random = np.random.default_rng(start_ms)
    times = start_ms + SECOND_MS * np.arange(seconds)
    columns = {}
    for number, (name, signal) in enumerate(SIGNALS[:signals]):
        steps = 400 + 200 * np.sin(times / HOUR_MS + number) + random.normal(0, 5, seconds)
        columns[name] = (steps.round() * signal.resolution).round(6)
    return Batch.from_columns(times, columns)


def of(unit, batch):
    return UnitSamples(unit, "tep70m", "main", batch)


def cpu_s(work, server=None):
    def used():
        return time.process_time() + (usage.cpu_s(server.popen.pid) if server else 0)

    before = used()
    work()
    return used() - before


def fill_a_month(history):
    for day in range(30):
        history.write([of("month", simulated(START_MS + day * DAY_MS, 86_400, len(CHARTED)))])


def chart(history):
    found = history.series("month", CHARTED, START_MS + 1234, START_MS + 30 * DAY_MS, 2 * HOUR_MS)
    assert [int(each.count.sum()) for each in found.values()] == [30 * 86_400 - 2] * len(CHARTED)


def parquet(folder):
    later_ms = START_MS + 40 * DAY_MS
    with closing(ParquetHistory(folder)) as history:
        day = simulated(START_MS, 86_400)
        millions = day.values.size / 1e6
        write_s = cpu_s(lambda: history.write([of("day", day)]))
        move_s = cpu_s(lambda: history.maintain(later_ms, None))
        size = sum(path.stat().st_size for path in folder.rglob("*.parquet"))
        moved = millions / (write_s + move_s)
        print(f"Parquet: {size / day.values.size:.2f} bytes a sample")
        print(f"  a day: {millions / write_s:.1f} M samples/s; {moved:.1f} with the move")
        fill_a_month(history)
        history.maintain(later_ms, None)
        print(f"  a 30-day chart: {cpu_s(lambda: chart(history)):.2f} s")
        minute = simulated(START_MS, 60)
        fleet = [of(f"u{number}", minute) for number in range(FLEET)]
        print(f"  a minute of {FLEET} units: {cpu_s(lambda: history.write(fleet)):.2f} s")


def influxdb(folder):
    with InfluxServer(folder) as server, closing(InfluxHistory(InfluxConfig(url=server.url))) as history:
        fill_a_month(history)
        print(f"InfluxDB: a 30-day chart: {cpu_s(lambda: chart(history), server):.2f} s")
        raw = partial(history.series, "month", CHARTED, START_MS, START_MS + 3 * DAY_MS, HOUR_MS + SECOND_MS)
        print(f"  3 days at a step that has no roll-ups: {cpu_s(raw, server):.2f} s")
        hours = [simulated(START_MS + hour * HOUR_MS, 7200) for hour in range(0, 24, 2)]
        compare_writes(history, server, "a day", ["day"], hours)
        # A whole quarter hour, and the batch that closes it.
        turns = [simulated(START_MS + turn * 20_000, 20) for turn in range(46)]
        compare_writes(history, server, "a live fleet", [f"u{number}" for number in range(100)], turns)


def compare_writes(history, server, label, units, batches):
    """With and without roll-ups, in alternating order, so that the server's compactions fall on both."""
    ways = {"full": history.write, "bare": lambda samples: history._send(screen(samples)[0])}
    spent, own = Counter(), Counter()
    for number, batch in enumerate(batches):
        for way in sorted(ways, reverse=bool(number % 2)):
            work = partial(ways[way], [of(f"{way}-{unit}", batch) for unit in units])
            own[way] -= time.process_time()
            spent[way] += cpu_s(work, server)
            own[way] += time.process_time()
    millions = len(units) * sum(batch.values.size for batch in batches) / 1e6
    print(
        f"  {label}: {millions / spent['full']:.2f} M samples/s; roll-ups add "
        f"{spent['full'] / spent['bare'] - 1:.1%}, "
        f"{(own['full'] - own['bare']) / spent['bare']:.1%} in this process"
    )


def main():
    for run in (parquet, influxdb):
        if run.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as folder:
                run(Path(folder))


if __name__ == "__main__":
    main()
