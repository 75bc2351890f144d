import pytest

from locowatch.model.batch import CONTROL_SOURCE, SENSOR_SOURCE, ActiveCode, CodeReport, merge
from tests.support.onboard import Gateway


@pytest.fixture
def gateway(tmp_path):
    with Gateway(tmp_path) as gateway:
        gateway.hear_depot()
        yield gateway


def lengths(gateway):
    return [len(body.batch) for body in gateway.deliver().bodies]


def test_batches_have_their_length_and_the_open_one_is_flushed(gateway):
    gateway.run(45)
    assert lengths(gateway) == [20, 20, 5]
    assert [each.source for each in gateway.receiver.bodies[0].batch.reports].count(SENSOR_SOURCE) == 1


def test_a_change_of_codes_closes_the_batch_but_flapping_is_limited(gateway):
    gateway.run(3)
    gateway.run(1, ["846"])
    assert gateway.agent.spool.backlog().batches == 1
    for _ in range(10):
        gateway.run(1)
        gateway.run(1, ["846"])
    assert lengths(gateway) == [4, 5, 5, 5, 5]


def test_the_source_listed_first_wins_a_signal_and_control_codes_add_up(gateway):
    second = gateway.agent.recorder.inlet(1)
    for _ in range(2):
        with second as time_ms:
            second.reading(time_ms, "fuel_total_l", 999)
            second.reading(time_ms, "coolant_temp_c", 80)
            second.codes(CodeReport(time_ms, CONTROL_SOURCE, (ActiveCode("227"),)))
        gateway.run(1, ["846"])
    with second as time_ms:
        second.reading(time_ms, "fuel_total_l", 999)
    batch = merge([body.batch for body in gateway.deliver().bodies])
    assert batch.column("fuel_total_l").tolist() == [1, 2]
    assert batch.column("coolant_temp_c").tolist() == [80, 80]
    (report,) = [each for each in batch.reports if each.source == CONTROL_SOURCE]
    assert {each.code for each in report.codes} == {"227", "846"}
