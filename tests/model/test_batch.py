import numpy as np

from locowatch.model.batch import SENSOR_SOURCE, Batch, CodeReport, merge
from locowatch.model.signals import builtin_catalogue
from locowatch.model.validation import SENSOR_ERROR, validate

NAN = np.nan


def test_merging_lets_the_later_reading_win_but_never_an_absent_one():
    first = Batch.from_columns([1, 3], {"a": [10, 30], "b": [1, 3]})
    second = Batch.from_columns([2, 3], {"b": [2, NAN], "a": [20, 31]})
    merged = merge([first, second])
    assert merged.time_ms.tolist() == [1, 2, 3]
    assert (merged.column("a").tolist(), merged.column("b").tolist()) == ([10, 20, 31], [1, 2, 3])


def test_pieces_add_up_to_the_whole():
    whole = Batch.from_columns(range(5), {"a": range(5)}, [CodeReport(3, "control", ())], {"noise": 2})
    again = merge(list(whole.pieces(2)))
    assert (again.column("a").tolist(), again.reports, again.rejected) == (
        [0, 1, 2, 3, 4],
        whole.reports,
        {"noise": 2},
    )


def test_latest_skips_absent_readings():
    assert Batch.from_columns([1, 2], {"a": [5, NAN], "b": NAN}).latest() == {"a": (1, 5.0)}


def test_validation_rounds_and_makes_bad_readings_absent_counted_and_reported():
    raw = Batch.from_columns([1, 2, 3, 4, 5], {"coolant_temp_c": [74.83, 900, SENSOR_ERROR, NAN, 1e308]})
    checked = validate(raw, builtin_catalogue())
    np.testing.assert_array_equal(checked.column("coolant_temp_c"), [74.8, NAN, NAN, NAN, NAN])
    assert checked.rejected == {"coolant_temp_c: out of range": 2, "coolant_temp_c: sensor error": 1}
    assert [(each.time_ms, len(each.codes)) for each in checked.reports] == [(1, 0), (2, 1), (4, 0), (5, 1)]
    assert {each.source for each in checked.reports} == {SENSOR_SOURCE}
