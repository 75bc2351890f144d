import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.model.batch import ActiveCode, Batch, CodeReport, merge
from locowatch.model.times import DAY_MS
from locowatch.wire.body import MAX_CODES, Body, Gap, decode_body, encode_body
from locowatch.wire.columns import MAX_CELLS
from locowatch.wire.errors import WireError
from locowatch.wire.runs import decode_runs, unpack_run

T0 = 1_700_000_000_000
readings = st.sampled_from([np.nan, 0.0, 1.5, -20.25, 649.125])


def batch_at(start_ms, rows=2, **columns):
    return Batch.from_columns(start_ms + np.arange(rows), columns or {"a": 1})


def lengths(bodies):
    return [len(run.encoded) for run in decode_runs([encode_body(body) for body in bodies])]


def assert_same(received, sent):
    assert received.time_ms.tolist() == sent.time_ms.tolist()
    assert (received.reports, received.rejected) == (sent.reports, sent.rejected)
    for name in sent.names:
        np.testing.assert_array_equal(received.column(name), sent.column(name))


@given(st.lists(st.lists(st.tuples(readings, readings), max_size=4), max_size=70), st.integers(0, 140))
def test_bodies_decode_together_as_they_do_alone_and_a_bad_one_spoils_no_other(tables, bad):
    sent = []
    for place, table in enumerate(tables):
        times = T0 + 10 * place + np.arange(len(table))
        reports = (CodeReport(int(times[-1]), "control", (ActiveCode(str(place % 3)),)),) if table else ()
        sent.append(Batch(times, ("a", "b"), np.array(table).reshape(-1, 2).T, reports, {"noise": 2}))
    encoded = [b"noise" if place == bad else encode_body(Body(batch)) for place, batch in enumerate(sent)]
    place = 0
    for run in decode_runs(encoded):
        if place == bad:
            assert isinstance(run, WireError)
            place += 1
            continue
        own = sent[place : place + len(run.encoded)]
        assert_same(run.body.batch, merge(own))
        assert_same(merge(unpack_run(run.pack())), merge(own))
        for single, batch in zip(run.singly(), own, strict=True):
            assert_same(single.body.batch, batch)
        place += len(own)
    assert place == len(sent)


@pytest.mark.parametrize(
    ("third", "expected"),
    [
        (Body(batch_at(T0 + 20)), [4]),
        (Body(batch_at(T0 + 20, b=1)), [2, 1, 1]),
        (Body(batch_at(T0 + 20), clock_unsure=True), [2, 1, 1]),
        (Body(batch_at(T0 + 20), gaps=(Gap(1, 2, 1, "full"),)), [2, 1, 1]),
        (Body(), [2, 1, 1]),
        (Body(batch_at(T0 + 11)), [2, 2]),
        (Body(batch_at(T0 + DAY_MS)), [2, 1, 1]),
    ],
)
def test_only_plain_batches_in_time_order_are_joined(third, expected):
    assert lengths([Body(batch_at(T0)), Body(batch_at(T0 + 10)), third, Body(batch_at(T0 + 30))]) == expected


def test_a_run_keeps_within_the_limits_of_one_body():
    wide = {f"s{number}": 1 for number in range(64)}
    rows = MAX_CELLS // len(wide) // 2
    assert lengths(Body(batch_at(T0 + place * rows, rows, **wide)) for place in range(3)) == [2, 1]
    codes = tuple(ActiveCode(str(number)) for number in range(MAX_CODES // 2 - 1))
    noisy = [
        Batch.from_columns([T0 + place], {"a": 1}, [CodeReport(T0 + place, "control", codes)])
        for place in range(3)
    ]
    assert lengths(map(Body, noisy)) == [2, 1]


def test_notes_that_two_bodies_share_are_not_shared_by_their_batches():
    encoded = encode_body(Body(Batch.from_columns([T0], {"a": 1}, rejected={"noise": 1})))
    decode_body(encoded).batch.rejected["noise"] = 9
    assert decode_body(encoded).batch.rejected == {"noise": 1}


@pytest.mark.parametrize("damage", [lambda packed: packed[:-1], lambda packed: bytes(4) + packed])
def test_a_wrong_length_spoils_only_the_rest_of_a_run(damage):
    (run,) = decode_runs([encode_body(Body(batch_at(T0)))])
    sound, error = unpack_run(run.pack() + damage(run.pack()))
    assert_same(sound, run.body.batch)
    assert "wrong length" in str(error)
