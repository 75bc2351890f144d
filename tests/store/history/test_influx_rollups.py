"""A chart from the roll-ups equals one from the raw samples, whatever happened to the writes."""

import itertools
from contextlib import ExitStack, closing, suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locowatch.model.history_config import InfluxConfig
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS
from locowatch.store.history.base import HistoryUnavailableError
from locowatch.store.history.influx.history import InfluxHistory
from locowatch.store.history.samples import downsample
from tests.store.history.contract import END, NAN, T0, buckets, samples

UNITS = (f"U{number}" for number in itertools.count())


class Bench:
    """Each `start` is a process of its own on the same database."""

    def __init__(self, url, stack):
        self.url, self.stack, self.now_ms = url, stack, END

    def start(self):
        history = InfluxHistory(InfluxConfig(url=self.url), lambda: self.now_ms)
        return self.stack.enter_context(closing(history))


@pytest.fixture
def bench(server):
    with ExitStack() as stack:
        yield Bench(server.url, stack)


def assert_exact(history, unit, start_ms=T0, stop_ms=END, step_ms=HOUR_MS):
    """Gives the number of buckets that the server worked out from raw samples."""
    expected = downsample(history.read(unit, start_ms, stop_ms), step_ms)
    raw, query = [], history.server.query

    def watch(influxql, *method):
        tables = list(query(influxql, *method))
        raw.extend(row for table in tables if table["name"] == "samples" for row in table["values"])
        return tables

    history.server.query = watch
    found = history.series(unit, "ab", start_ms, stop_ms, step_ms)
    history.server.query = query
    assert found.keys() == expected.keys()
    for name, series in expected.items():
        assert np.allclose(buckets(found[name]), buckets(series), rtol=1e-12)
    return len(raw)


def minutes(start, stop, unit, **columns):
    offsets = np.arange(start, stop)
    return samples(offsets * MINUTE_MS, unit, **(columns or {"a": np.sin(offsets), "b": offsets}))


def test_live_and_late_samples_are_rolled_up_as_they_are_written(bench):
    history, unit = bench.start(), next(UNITS)
    for start in [*range(300, 405, 7), 1000, 0]:
        history.write([minutes(start, start + 7, unit)])
    assert assert_exact(history, unit) == 1
    bench.now_ms += HOUR_MS
    history.maintain(END, None)
    assert assert_exact(history, unit) == 0
    assert assert_exact(history, unit, T0 + 302 * MINUTE_MS, T0 + 398 * MINUTE_MS) == 2


def test_a_rewrite_is_read_raw_until_it_is_mended(bench):
    history, unit = bench.start(), next(UNITS)
    history.write([minutes(0, 120, unit)])
    history.write([minutes(20, 25, unit, a=1000)])
    history.write([minutes(20, 25, unit, a=0)._replace(depot="Kaunas")])
    history.write([minutes(20, 25, unit, a=0)])
    bench.now_ms += HOUR_MS
    assert assert_exact(history, unit) > 0
    history.maintain(END, None)
    assert assert_exact(history, unit) == 0


def test_a_piece_that_a_crash_left_open_is_mended_a_day_later(bench):
    unit = next(UNITS)
    bench.start().write([minutes(0, 20, unit)])
    history = bench.start()
    for wait_ms, raw in [(HOUR_MS, 1), (DAY_MS, 0)]:
        assert_exact(history, unit)
        bench.now_ms += wait_ms
        history.maintain(END, None)
        assert assert_exact(history, unit) == raw


def test_a_refused_sample_is_not_counted(bench, server):
    history, unit = bench.start(), next(UNITS)
    history.write([minutes(0, 5, unit)])
    history.server._write(f"samples,unit=other whole=1i {T0}".encode(), "ms")
    assert len(history.write([minutes(5, 6, unit, a=9, whole=1), minutes(6, 40, unit)])) == 1
    assert_exact(history, unit)


def test_any_writes_of_two_processes_with_any_failures(bench):
    readings = st.sampled_from([NAN, 0.1, -2, 600.125])
    step = st.tuples(
        st.integers(0, 1),
        st.integers(0, 70),
        st.integers(1, 40),
        st.dictionaries(st.sampled_from("ab"), readings, min_size=1),
        # The request that fails, and whether the server took it all the same.
        st.sampled_from([None, None, 0, 1, 2]),
        st.booleans(),
        st.sampled_from([0, 0, HOUR_MS, 2 * DAY_MS]),
    )
    writers = [bench.start(), bench.start()]

    @settings(max_examples=30)
    @given(st.lists(step, min_size=2, max_size=7))
    def check(steps):
        unit = next(UNITS)
        for who, start, length, columns, failing, taken, wait_ms in steps:
            history, requests = writers[who], itertools.count()
            write = history.server._write

            def flaky(*request, write=write, requests=requests, failing=failing, taken=taken):
                fails = next(requests) == failing
                if taken or not fails:
                    write(*request)
                if fails:
                    raise HistoryUnavailableError("cut off")

            history.server._write = flaky
            with suppress(HistoryUnavailableError):
                history.write([minutes(start, start + length, unit, **columns)])
            history.server._write = write
            assert_exact(history, unit)
            if wait_ms:
                bench.now_ms += wait_ms
                history.maintain(END, None)
                assert_exact(writers[1 - who], unit)

    check()
