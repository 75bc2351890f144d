import threading

import can
import numpy as np
import pytest

from locowatch.frames.j1939 import J1939Decoder
from locowatch.frames.sampler import Sampler
from locowatch.model.errors import InputError
from locowatch.model.profiles import find_profile
from locowatch.model.signals import builtin_catalogue
from locowatch.simulator.bus import J1939_OPTIONS, frames, play, write_candump
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive

START = 1_767_225_600_000
FAULTS = [
    Fault("dm1", START + 10_000, component="SPN 110 FMI 0"),
    Fault("dm1", START + 20_000, START + 60_000, "SPN 520200 FMI 31"),
    Fault("fan_failure", START + 30_000),
    Fault("control_code", START + 40_000, START + 50_000, "512"),
    Fault("sensor_implausible", START + 70_000, START + 80_000, "oil_temp_c"),
    Fault("sensor_missing", START, component="boost_pressure_kpa"),
]


def locomotive(class_id="tep70m"):
    return Locomotive(find_profile(class_id), start_ms=START, roster="busy", faults=FAULTS)


def changes(batch):
    last, found = {}, set()
    for report in batch.reports:
        if last.get(report.source) != report.codes:
            found.add(report)
        last[report.source] = report.codes
    return found


@pytest.mark.parametrize("class_id", ["tep70m", "tem-lth"])
def test_a_candump_log_decodes_back_to_the_samples_and_codes(class_id, tmp_path):
    path = tmp_path / "run.log"
    write_candump(locomotive(class_id), 200, path)
    sampler = Sampler()
    decoder = J1939Decoder(J1939_OPTIONS, sampler)
    with can.LogReader(path) as reader:
        for message in reader:
            decoder.feed(message, round(message.timestamp * 1000))
    decoded, expected = sampler.finish(), locomotive(class_id).run(200)

    assert np.array_equal(decoded.time_ms, expected.time_ms)
    for name, column in expected.columns.items():
        step = builtin_catalogue()[name].resolution
        np.testing.assert_allclose(decoded.column(name), column, rtol=0, atol=step / 2, err_msg=name)
    assert changes(decoded) == changes(expected)
    assert len(changes(decoded)) == 11


def test_play_feeds_each_bus_until_stopped_and_outlives_a_dead_one(caplog):
    stop = threading.Event()
    dead = can.Bus(interface="virtual", channel="simulator-dead")
    dead.shutdown()
    expected = list(frames(locomotive(), 3))
    with (
        can.Bus(interface="virtual", channel="simulator-live") as sender,
        can.Bus(interface="virtual", channel="simulator-live") as listener,
    ):
        players = [(locomotive("cme3m"), dead), (locomotive(), sender)]
        thread = threading.Thread(target=play, args=(players, stop), kwargs={"period_s": 0.02})
        thread.start()
        try:
            heard = [listener.recv(20) for _ in expected]
        finally:
            stop.set()
            thread.join(20)
    assert not thread.is_alive()
    assert [(each.arbitration_id, each.data) for each in heard] == [
        (each.arbitration_id, each.data) for each in expected
    ]
    assert caplog.text.count("cannot send") == 1


def test_an_unwritable_log_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot write .*run\.log"):
        write_candump(locomotive(), 1, tmp_path / "absent" / "run.log")
