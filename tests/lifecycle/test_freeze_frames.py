import numpy as np

from locowatch.jobs import freeze_frames
from locowatch.model.batch import Batch, merge
from locowatch.store.lifecycle.freeze_frames import MAX_BYTES, read_frame
from locowatch.store.tables.alarms import freeze_frames as table
from tests.support.alarms import at, live, on_board, run_job, send_status, stretch, the_alarm


def frame_of(depot):
    run_job(depot, freeze_frames)
    with depot.ledger.read() as tx:
        return read_frame(tx, the_alarm(depot)["id"])


def seconds_in(frame):
    return frame.batch.column("altitude_m").tolist()


def test_it_grows_as_samples_arrive_and_outlives_retention(depot):
    depot.configure(history={"retention_days": 2})
    live(depot, 0, 110, (100, 999))
    frame = frame_of(depot)
    assert (seconds_in(frame), frame.complete) == (list(range(40, 110)), False)
    live(depot, 110, 200, (100, 999))
    frame_of(depot)
    depot.settle()
    depot.now_ms = at(10 * 86_400)
    depot.drain.maintain()
    assert not len(depot.samples.read("u1", at(0), at(200)))
    frame = frame_of(depot)
    assert (seconds_in(frame), frame.complete) == (list(range(40, 131)), True)


def test_late_samples_fill_its_hole(depot):
    live(depot, 0, 50)
    live(depot, 90, 200, (100, 999))
    assert len(frame_of(depot).batch) == 51
    depot.add(stretch(50, 90))
    depot.settle()
    assert seconds_in(frame_of(depot)) == list(range(40, 131))


def test_that_of_an_onboard_alarm_waits_for_the_backlog(depot):
    send_status(depot, alarms=[on_board(100)])
    assert (len(frame_of(depot).batch), frame_of(depot).complete) == (0, False)
    live(depot, 0, 200, (100, 999))
    assert seconds_in(frame_of(depot)) == list(range(40, 131))


def test_a_fast_wide_log_is_thinned_and_keeps_its_peak(depot):
    times = np.arange(at(30), at(140), 20)
    noise = np.random.default_rng(1).normal(500, 50, (60, len(times))).round(1)
    noise[7, 3333] = 5000
    columns = {f"own{n}_kpa": column for n, column in enumerate(noise)}
    depot.add(merge([stretch(30, 140, [(100, 999)]), Batch.from_columns(times, columns)]))
    frame = frame_of(depot)
    assert len(depot.rows(table)[0].body) <= MAX_BYTES
    assert frame.step_ms and len(frame.batch.names) == 61
    assert np.nanmax(frame.batch.column("own7_kpa")) == 5000
