"""What every history back end must do. A subclass gives the fixture `history`."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locowatch.model.batch import Batch
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.store.history.base import UnitSamples

T0 = 20_000 * DAY_MS
END = T0 + 30 * DAY_MS
NAN = float("nan")


def samples(offsets_ms, unit="U1", depot="Vilnius", **columns):
    return UnitSamples(unit, "2m62m", depot, Batch.from_columns(T0 + np.asarray(offsets_ms), columns))


def cells(batch):
    assert (np.diff(batch.time_ms) > 0).all()
    return {
        (time - T0, name): value
        for name, column in batch.columns.items()
        for time, value in zip(batch.time_ms.tolist(), column.tolist(), strict=True)
        if value == value
    }


def stored(history, unit="U1"):
    return cells(history.read(unit, T0 - DAY_MS, END))


def buckets(series):
    columns = (series.time_ms - T0, series.min, series.mean, series.max, series.count)
    return list(zip(*(column.tolist() for column in columns), strict=True))


class HistoryContract:
    @pytest.fixture(params=["as written", "maintained"])
    def write(self, request, history):
        def write(*each):
            assert history.write(each) == []
            if request.param == "maintained":
                history.maintain(END, None)

        return write

    def test_a_new_history_is_empty(self, history):
        assert history.write([]) == []
        history.maintain(END, T0)
        assert len(history.read("U1", T0, END)) == 0
        assert history.series("U1", ["a"], T0, END, 1000) == {}
        assert history.first_time("U1", 0) is None

    def test_values_come_back_exactly(self, history, write):
        written = samples(
            [0, 1, 999, DAY_MS - 1, DAY_MS],
            rpm=[600.125, 0, 8031.875, NAN, 1],
            degrees=[-54.687157, 0.000001, 179.999999, 0.1, 0.3],
            large=[1e9, -1e9, 499999999.99, 0, NAN],
            unrounded=[1 / 3, 1e-12, 1e22, -1e300, 2],
        )
        write(written)
        assert stored(history) == cells(written.batch)

    def test_a_period_includes_its_start_and_not_its_stop(self, history, write):
        write(samples([0, 1, 2, 3], a=[1, 2, 3, 4]))
        assert cells(history.read("U1", T0 + 1, T0 + 3)) == {(1, "a"): 2, (2, "a"): 3}
        assert buckets(history.series("U1", ["a"], T0 + 1, T0 + 3, 1000)["a"]) == [(0, 2, 2.5, 3, 2)]
        assert len(history.read("U1", T0 + 3, T0 + 1)) == 0

    def test_writing_again_replaces_signal_by_signal(self, history, write):
        write(samples([0, 1], a=[1, 2], b=[3, 4]))
        write(samples([1, 2], a=[7, 7], b=[NAN, 6]), samples([2], a=8))
        assert stored(history) == {
            (0, "a"): 1,
            (1, "a"): 7,
            (2, "a"): 8,
            (0, "b"): 3,
            (1, "b"): 4,
            (2, "b"): 6,
        }
        assert history.series("U1", ["a"], T0, END, DAY_MS)["a"].count.tolist() == [3]

    def test_only_the_signals_and_rows_with_readings_are_returned(self, history, write):
        write(samples([0, 1, 2], a=[1, NAN, NAN], b=[NAN, 2, NAN], never=NAN))
        everything = history.read("U1", T0, END)
        assert (everything.names, len(everything)) == (("a", "b"), 2)
        chosen = history.read("U1", T0, END, ["unknown", "b", "b"])
        assert (chosen.names, chosen.time_ms.tolist()) == (("b",), [T0 + 1])
        assert len(history.read("U1", T0, END, [])) == 0
        assert list(history.series("U1", ["never", "a", "unknown"], T0, END, 1000)) == ["a"]

    def test_units_that_differ_in_case_stay_apart(self, history, write):
        write(samples([0], "Ab-1", a=1), samples([0], "aB-1", a=2), samples([0], "Ab-10", a=3))
        assert [stored(history, unit) for unit in ("Ab-1", "aB-1", "ab-1")] == [
            {(0, "a"): 1},
            {(0, "a"): 2},
            {},
        ]

    def test_series_keeps_spikes_and_leaves_gaps(self, history, write):
        write(samples([0, 1000, 2000, 3 * HOUR_MS], a=[10, 100, -20, 5]))
        series = history.series("U1", ["a"], T0, END, HOUR_MS)["a"]
        assert buckets(series) == [(0, -20, 30, 100, 3), (3 * HOUR_MS, 5, 5, 5, 1)]

    def test_a_bucket_may_span_days(self, history, write):
        write(samples([0, DAY_MS, DAY_MS + 1, 6 * DAY_MS], a=[1, 2, 6, 9]))
        series = history.series("U1", ["a"], T0, END, 7 * DAY_MS)["a"]
        assert buckets(series) == [(-DAY_MS, 1, 3, 6, 3), (6 * DAY_MS, 9, 9, 9, 1)]

    def test_series_of_many_signals(self, history, write):
        columns = {f"s{number}": number for number in range(30)}
        write(samples([0], **columns))
        found = history.series("U1", list(columns), T0, END, 1000)
        assert {name: series.max[0] for name, series in found.items()} == columns
        assert history.read("U1", T0, END, list(columns)[:20]).names == tuple(columns)[:20]

    def test_first_time(self, history, write):
        write(samples([5, 9 * DAY_MS], a=[1, NAN], b=[NAN, 1]), samples([0], "other", a=1))
        found = [history.first_time("U1", start) for start in (0, T0 + 5, T0 + 6, END)]
        assert found == [T0 + 5, T0 + 5, T0 + 9 * DAY_MS, None]

    def test_a_unit_that_moves_is_not_doubled(self, history, write):
        write(samples([0, 10, 11, 20], a=[1, 2, 3, 4], b=9))
        write(samples([11, 12, 20, 30], depot="Kaunas", a=[3, 7, 4, 5])._replace(class_id="tep70m"))
        assert history.read("U1", T0, END).column("a").tolist() == [1, 2, 3, 7, 4, 5]
        found = history.series("U1", ["a", "b"], T0, END, 10)
        assert buckets(found["a"]) == [(0, 1, 1, 1, 1), (10, 2, 4, 7, 3), (20, 4, 4, 4, 1), (30, 5, 5, 5, 1)]
        assert found["b"].count.tolist() == [1, 2, 1]
        assert history.first_time("U1", T0 + 12) == T0 + 12

    def test_only_whole_days_expire(self, history, write):
        write(samples([0, DAY_MS - 1, DAY_MS, 2 * DAY_MS], a=1))
        for _ in range(2):
            history.maintain(END, T0 + DAY_MS + HOUR_MS)
            assert stored(history) == {(DAY_MS, "a"): 1, (2 * DAY_MS, "a"): 1}
            history.write([samples([5], a=1)])

    def test_what_cannot_be_stored_is_refused_and_the_rest_is_kept(self, history):
        refusals = history.write(
            [
                samples([0], "../up", a=1),
                samples([0], a=1, time=2, **{"b=1 c": 3}),
                samples([1, 2], a=[float("inf"), 2]),
                samples([-T0 - 1, 3], a=3),
            ]
        )
        assert [refusal.unit for refusal in refusals] == ["../up", "U1", "U1", "U1", "U1"]
        assert stored(history) == {(0, "a"): 1, (2, "a"): 2, (3, "a"): 3}

    def test_odd_names_in_a_question_match_nothing(self, history, write):
        write(samples([0], a=1, select=2))
        assert stored(history, "U1' OR 'a' = 'a") == {}
        assert cells(history.read("U1", T0, END, ['a", "b', "select", "unit"])) == {(0, "select"): 2}
        assert history.series("U1", ['a")', "time"], T0, END, 1000) == {}

    def test_any_order_of_writes_equals_a_dictionary(self, history):
        units = (f"U{number}" for number in itertools.count())
        offsets = st.sets(st.sampled_from([0, 1, 500, DAY_MS - 1, DAY_MS, 3 * DAY_MS]), min_size=1)
        columns = st.dictionaries(st.sampled_from("abc"), st.sampled_from([NAN, 0.1, -2, 600.125]))

        @settings(max_examples=20)
        @given(st.lists(st.tuples(offsets, columns, st.sampled_from([None, T0, END])), max_size=12))
        def check(steps):
            unit, expected = next(units), {}
            for times, values, now_ms in steps:
                written = samples(sorted(times), unit, **values)
                history.write([written])
                expected |= cells(written.batch)
                if now_ms:
                    history.maintain(now_ms, None)
            assert stored(history, unit) == expected
            found = history.series(unit, "abc", T0, END, HOUR_MS)
            assert sum(series.count.sum() for series in found.values()) == len(expected)

        check()
