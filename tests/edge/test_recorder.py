import pytest

from locowatch.edge.clock import SteadyClock
from locowatch.edge.recorder import Recorder
from locowatch.model.batch import CONTROL_SOURCE, SENSOR_SOURCE, ActiveCode, CodeReport, merge
from locowatch.model.signals import builtin_catalogue
from locowatch.wire.body import encode_body
from tests.support.edge import START_MS


class Rig:
    def __init__(self, system_ms=START_MS):
        self.system_ms, self.monotonic_ms, self.count = system_ms, 7000, 0
        self.bodies, self.stamps = [], []
        clock = SteadyClock(lambda: self.system_ms, lambda: self.monotonic_ms)
        self.recorder = Recorder(1, 20, builtin_catalogue(), clock, lambda rows: None, self.keep)
        self.inlets = [self.recorder.inlet(0), self.recorder.inlet(1)]

    def keep(self, body, stamp):
        self.bodies.append(body)
        self.stamps.append(stamp)

    def run(self, seconds, codes=()):
        for _ in range(seconds):
            self.count += 1
            with self.inlets[0] as time_ms:
                self.inlets[0].reading(time_ms, "engine_speed_rpm", self.count)
                self.inlets[0].codes(CodeReport(time_ms, CONTROL_SOURCE, tuple(map(ActiveCode, codes))))
            self.system_ms += 1000
            self.monotonic_ms += 1000
            self.recorder.tick()

    def finish(self):
        self.recorder.finish()
        return merge([body.batch for body in self.bodies])

    @property
    def lengths(self):
        return [len(body.batch) for body in self.bodies]


def test_batches_have_their_length_and_the_open_one_is_flushed():
    rig = Rig()
    rig.run(45)
    rig.finish()
    assert rig.lengths == [20, 20, 5]
    assert [each.source for each in rig.bodies[0].batch.reports].count(SENSOR_SOURCE) == 1
    assert rig.bodies[0].batch.start_ms - rig.stamps[0].offset_ms == 7000


def test_a_change_of_codes_closes_the_batch_but_flapping_is_limited():
    rig = Rig()
    rig.run(3)
    rig.run(1, ["846"])
    assert rig.lengths == [4]
    for _ in range(10):
        rig.run(1)
        rig.run(1, ["846"])
    assert rig.lengths == [4, 5, 5, 5, 5]


@pytest.mark.parametrize("step_ms", [-START_MS, -3_600_000, -40_000, 3_000, 3_600_000, 10**15, -(10**15)])
def test_a_step_of_the_clock_loses_no_sample_and_gives_no_time_twice(step_ms):
    rig = Rig()
    for _ in range(2):
        rig.run(50)
        rig.system_ms += step_ms
    rig.run(50)
    assert sorted(rig.finish().column("engine_speed_rpm")) == list(range(1, 151))
    assert all(encode_body(body) for body in rig.bodies)
    assert any(body.clock_unsure for body in rig.bodies) == (-START_MS <= step_ms < 0)


def test_a_small_step_back_is_absorbed_by_running_slow():
    rig = Rig()
    rig.run(10)
    rig.system_ms -= 3000
    rig.run(100)
    times = [time_ms for body in rig.bodies for time_ms in body.batch.time_ms.tolist()]
    assert times == list(range(START_MS, START_MS + 1000 * len(times), 1000))
    assert rig.finish().end_ms == rig.system_ms - 1000


def test_the_source_listed_first_wins_a_signal_and_control_codes_add_up():
    rig = Rig()
    second = rig.inlets[1]
    for _ in range(2):
        with second as time_ms:
            second.reading(time_ms, "engine_speed_rpm", 999)
            second.reading(time_ms, "coolant_temp_c", 80)
            second.codes(CodeReport(time_ms, CONTROL_SOURCE, (ActiveCode("227"),)))
        rig.run(1, ["846"])
    with second as time_ms:
        second.reading(time_ms, "engine_speed_rpm", 999)
    batch = rig.finish()
    assert batch.column("engine_speed_rpm").tolist() == [1, 2]
    assert batch.column("coolant_temp_c").tolist() == [80, 80]
    (report,) = [each for each in batch.reports if each.source == CONTROL_SOURCE]
    assert {each.code for each in report.codes} == {"227", "846"}
