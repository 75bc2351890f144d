import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames import sampler as sampling
from locowatch.frames.sampler import Sampler
from locowatch.model.batch import SENSOR_SOURCE, ActiveCode, CodeReport, merge
from locowatch.model.errors import InputError
from locowatch.model.validation import SENSOR_ERROR

RPM, OIL = "engine_speed_rpm", "oil_temp_c"


def report(time_ms, *codes, source="control"):
    return CodeReport(time_ms, source, tuple(map(ActiveCode, codes)))


def codes_of(batch):
    return [each for each in batch.reports if each.source != SENSOR_SOURCE]


def test_a_row_holds_the_newest_reading_and_is_taken_once_finished():
    sampler = Sampler(10)
    sampler.reading(1010, RPM, 1)
    sampler.reading(1090, RPM, 2)
    assert not len(sampler.take(1099))
    assert sampler.take(1100).latest() == {RPM: (1000, 2)}
    assert not len(sampler.finish())


def test_jitter_leaves_no_holes():
    sampler = Sampler()
    for second in range(1, 20):
        sampler.reading(second * 1000 + (-30 if second % 2 else 30), RPM, 900)
    batch = sampler.finish()
    assert set(np.diff(batch.time_ms)) == {1000}
    assert batch.sample_count == len(batch)


def test_a_dead_sensor_goes_absent_and_silence_gives_no_rows():
    sampler = Sampler()
    sampler.reading(0, OIL, 80)
    for time_ms in (0, 1000, 2000, 3000, 10**12):
        sampler.reading(time_ms, RPM, 900)
    batch = sampler.finish()
    assert batch.time_ms.tolist() == [0, 1000, 2000, 3000, 10**12]
    assert np.isnan(batch.column(OIL)).tolist() == [False, False, True, True, True]


def test_rows_are_validated_and_rejected_counts_wait_for_rows():
    sampler = Sampler()
    sampler.reject("noise", 2)
    assert not sampler.take(0).rejected
    sampler.reading(0, OIL, SENSOR_ERROR)
    assert sampler.take(1000).rejected == {"noise": 2, f"{OIL}: sensor error": 1}


def test_a_fault_shorter_than_a_period_is_seen_and_ends():
    sampler = Sampler()
    for each in (report(100), report(200, "846"), report(300)):
        sampler.codes(each)
    assert codes_of(sampler.finish()) == [report(0, "846"), report(1000)]


def test_codes_are_repeated_only_while_their_source_reports():
    sampler = Sampler()
    for time_ms in range(0, 20_000, 1000):
        sampler.reading(time_ms, RPM, 900)
        if time_ms < 8000:
            sampler.codes(report(time_ms, "846"))
    assert [each.time_ms for each in codes_of(sampler.finish())] == [0, 3000, 6000]


def test_rows_that_nobody_takes_are_bounded_and_counted(monkeypatch):
    monkeypatch.setattr(sampling, "MAX_WAITING_ROWS", 5)
    sampler = Sampler()
    for second in range(8):
        sampler.reading(second * 1000, RPM, 900)
    batch = sampler.finish()
    assert (len(batch), sum(batch.rejected.values())) == (5, 3)


@pytest.mark.parametrize("rate", [0, -1, 101, float("nan")])
def test_an_impossible_rate_is_refused(rate):
    with pytest.raises(InputError, match="sample rate"):
        Sampler(rate)


def play(steps, rate, taking):
    sampler, now, batches = Sampler(rate), 10**6, []
    for step, kind, take in steps:
        now += step
        if take and taking:
            batches.append(sampler.take(now))
        if kind < 2:
            sampler.reading(now, (RPM, OIL)[kind], now % 100)
        else:
            sampler.codes(report(now, *["846"][: kind - 2]))
    return [*batches, sampler.finish()]


def steps(least):
    return st.lists(st.tuples(st.integers(least, 2500), st.integers(0, 3), st.booleans()), max_size=40)


@given(steps(0), st.sampled_from([0.5, 1, 3, 100]))
def test_the_result_does_not_depend_on_when_rows_are_taken(steps, rate):
    whole, pieces = merge(play(steps, rate, False)), merge(play(steps, rate, True))
    assert whole.time_ms.tolist() == pieces.time_ms.tolist()
    assert codes_of(whole) == codes_of(pieces)
    for name in (RPM, OIL):
        np.testing.assert_array_equal(whole.column(name), pieces.column(name))


@given(steps(-5000))
def test_rows_increase_whatever_time_does(steps):
    batches = play(steps, 1, True)
    assert (np.diff(np.concatenate([batch.time_ms for batch in batches])) > 0).all()
    assert all(each.time_ms in batch.time_ms for batch in batches for each in batch.reports)
