import random

import pytest

from locowatch.edge.export import export
from locowatch.model.batch import merge
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.wire.bundle import Bundle
from tests.support.edge import START_MS, Receiver
from tests.support.onboard import Gateway

IN_1970 = -START_MS
ERRORS = [IN_1970, -30 * DAY_MS, -40_000, 40_000, 30 * DAY_MS, 10**15]


def flags(receiver):
    return [body.clock_unsure for body in receiver.bodies for _ in range(len(body.batch))]


def counts(receiver):
    """As a depot would hold them, with one sample for each time."""
    return merge([body.batch for body in receiver.bodies]).column("fuel_total_l").tolist()


def set_by_gps(gateway):
    gateway.run(3, gps=True)


def set_by_hand(gateway):
    gateway.error_ms = 0
    gateway.run(1)
    export(gateway.config, gateway.config.data_dir)
    gateway.hear_depot()


@pytest.mark.parametrize("sync", [set_by_gps, set_by_hand, Gateway.hear_depot])
@pytest.mark.parametrize("error_ms", ERRORS)
def test_a_wrong_clock_is_corrected_before_anything_is_sent_also_across_a_restart(tmp_path, error_ms, sync):
    with Gateway(tmp_path, error_ms) as gateway:
        gateway.run(25)
        gateway.restart()
        gateway.run(25)
        assert gateway.agent.spool.outgoing(1) is None
        sync(gateway)
        gateway.run(10)
        receiver = gateway.deliver()
    assert [time_ms // 1000 * 1000 for time_ms in receiver.times] == gateway.true_times
    assert not any(flags(receiver))


@pytest.mark.parametrize("confirmed_first", [True, False])
@pytest.mark.parametrize("error_ms", ERRORS)
def test_a_jump_changes_no_time(tmp_path, error_ms, confirmed_first):
    with Gateway(tmp_path) as gateway:
        gateway.run(25, gps=confirmed_first)
        gateway.error_ms = error_ms
        gateway.run(25)
        assert gateway.agent.clock.wants_depot_time
        gateway.hear_depot()
        assert gateway.deliver().times == gateway.true_times


def test_a_right_clock_is_not_flagged_even_if_nothing_confirms_it(tmp_path):
    with Gateway(tmp_path) as gateway:
        for _ in range(3):
            gateway.run(25)
            gateway.reboot(0)
        gateway.hear_depot()
        receiver = gateway.deliver()
    assert receiver.times == gateway.true_times
    assert not any(flags(receiver))


@pytest.mark.parametrize("known_start", [True, False])
@pytest.mark.parametrize("boots_at_ms", [0, START_MS - DAY_MS, START_MS + 400 * DAY_MS])
def test_boots_that_nothing_corrected_are_flagged_and_kept_apart_in_order(tmp_path, boots_at_ms, known_start):
    with Gateway(tmp_path) as gateway:
        gateway.run(10 * known_start, gps=True)
        for _ in range(3):
            gateway.reboot(boots_at_ms - gateway.true_ms - HOUR_MS)
            gateway.run(25)
        gateway.reboot(boots_at_ms - gateway.true_ms - HOUR_MS)
        gateway.run(10, gps=True)
        receiver = gateway.deliver()
    assert counts(receiver) == list(range(1, len(gateway.true_times) + 1))
    assert flags(receiver) == [False] * 10 * known_start + [True] * 75 + [False] * 10
    assert receiver.times[-10:] == gateway.true_times[-10:]


def test_what_was_exported_stays_as_it_was_and_what_follows_is_corrected(tmp_path):
    with Gateway(tmp_path / "agent", 90_000) as gateway:
        gateway.run(40)
        exported = Receiver()
        for message in Bundle(export(gateway.config, tmp_path).path).messages():
            exported.take(message)
        gateway.run(40)
        gateway.run(100, gps=True)
        receiver = gateway.deliver()
    assert receiver.times[:40] == exported.times
    assert len(counts(receiver)) == 180
    assert [time_ms // 1000 * 1000 for time_ms in receiver.times[60:]] == gateway.true_times[60:]


def test_one_wild_fix_and_a_depot_in_1970_are_not_believed(tmp_path):
    with Gateway(tmp_path) as gateway:
        gateway.agent.clock.heard_depot(gateway.monotonic_ms, 5000)
        with gateway.inlet as time_ms:
            gateway.inlet.true_time(time_ms, START_MS + DAY_MS)
        gateway.run(2, gps=True)
        assert gateway.agent.clock.confirmed_by is None
        gateway.run(5, gps=True)
        assert gateway.deliver().times == gateway.true_times


def test_a_small_step_back_is_absorbed_by_running_slow(tmp_path):
    with Gateway(tmp_path) as gateway:
        gateway.run(10, gps=True)
        gateway.true_ms -= 3000
        gateway.run(100, gps=True)
        times = gateway.deliver().times
    assert times == list(range(START_MS, gateway.true_ms, 1000))


def test_a_damaged_clock_file_costs_only_the_certainty(tmp_path):
    with Gateway(tmp_path) as gateway:
        gateway.run(20)
        gateway.stop()
        (tmp_path / "clock.db").write_bytes(b"junk" * 2000)
        gateway.start()
        receiver = gateway.deliver()
    assert (receiver.times, set(flags(receiver))) == (gateway.true_times, {True})


@pytest.mark.parametrize("seed", range(15))
def test_no_order_of_events_loses_a_sample_or_changes_one_that_has_left(tmp_path, seed):
    chance, exported = random.Random(seed), Receiver()
    with Gateway(tmp_path / "agent", chance.choice([0, *ERRORS])) as gateway:
        for _ in range(12):
            gateway.run(chance.randrange(1, 30), gps=chance.random() < 0.15)
            match chance.randrange(6):
                case 0:
                    gateway.reboot(chance.choice([0, -HOUR_MS, *ERRORS]), chance.choice([30, 3600]))
                case 1:
                    gateway.restart()
                case 2:
                    gateway.error_ms = chance.choice([0, *ERRORS])
                case 3:
                    for message in Bundle(export(gateway.config, tmp_path).path).messages():
                        exported.take(message)
        gateway.hear_depot()
        receiver = gateway.deliver()
    assert sorted(counts(receiver)) == list(range(1, len(gateway.true_times) + 1))
    assert receiver.times[: len(exported.times)] == exported.times
    assert len(receiver.positions) == 1
