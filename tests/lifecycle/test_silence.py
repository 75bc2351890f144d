from dataclasses import replace

import pytest

from locowatch.jobs import silence
from locowatch.model.batch import Batch
from tests.support.alarms import all_alarms, send_status, the_alarm, told
from tests.support.depot import MIDNIGHT

WORKING = {"engine_speed_rpm": 900, "speed_kmh": 62}


class Watch:
    """The job, with time that passes minute by minute."""

    def __init__(self, depot):
        self.depot = depot
        self.restart()

    def restart(self):
        self.step = silence.JOB.make(self.depot.job_context)

    def hear(self, unit, readings=WORKING, age_ms=0):
        send_status(self.depot, unit, latest_ms=self.depot.now_ms - age_ms, latest=readings)

    def wait(self, minutes, hearing=()):
        for _ in range(minutes // 2):
            self.depot.now_ms += 120_000
            for unit in hearing:
                self.hear(unit)
            self.step()

    @property
    def silent(self):
        return [alarm["unit"] for alarm in all_alarms(self.depot) if alarm["end_ms"] is None]


@pytest.fixture
def watch(depot):
    units = [{"id": name, "class": "tep70m"} for name in ("u1", "u2", "u3")]
    depot.configure(units=units, alarms={"silent_after_min": 20})
    return Watch(depot)


def test_a_working_locomotive_that_falls_silent_is_told_once_and_ends_when_heard(depot, watch):
    watch.hear("u1")
    watch.wait(18, hearing=["u2"])
    assert watch.silent == []
    watch.wait(10, hearing=["u2"])
    alarm = the_alarm(depot)
    assert (alarm["unit"], alarm["code"], alarm["start_ms"]) == ("u1", "LW-501", MIDNIGHT)
    assert "900 rpm and it was moving at 62 km/h" in alarm["evidence"]
    watch.wait(2, hearing=["u1", "u2"])
    assert (the_alarm(depot)["end_ms"], len(told(depot))) == (depot.now_ms, 1)


def test_one_that_was_shut_down_imported_or_replayed_is_not_silent(depot, watch):
    depot.configure(
        units=[
            {"id": name, "class": "tep70m"} for name in ("off", "stopped", "import", "replay", "u2", "hauled")
        ],
        alarms={"silent_after_min": 20},
    )
    watch.hear("off", {"engine_speed_rpm": 0, "speed_kmh": 0})
    watch.hear("stopped")
    send_status(depot, "stopped", link="closed")
    depot.add(Batch.from_columns([depot.now_ms], WORKING), "import")
    watch.hear("replay", age_ms=400 * 86_400_000)
    watch.hear("hauled", {"engine_speed_rpm": 0, "speed_kmh": 40})
    watch.wait(30, hearing=["u2"])
    assert watch.silent == ["hauled"]


@pytest.mark.parametrize("wills", [False, True])
def test_an_outage_of_the_broker_or_the_depots_line_raises_none(depot, watch, wills):
    watch.wait(2, hearing=["u1", "u2", "u3"])
    for unit in ("u1", "u2", "u3") * wills:
        send_status(depot, unit, link="lost")
    watch.wait(60)
    watch.wait(4, hearing=["u1"])
    watch.wait(10, hearing=["u1", "u2"])
    assert watch.silent == []
    watch.wait(10, hearing=["u1", "u2"])
    assert watch.silent == ["u3"]


def test_time_in_which_the_server_was_down_does_not_count(depot, watch):
    watch.wait(2, hearing=["u1", "u2"])
    depot.now_ms += 86_400_000
    watch.restart()
    watch.wait(18, hearing=["u2"])
    assert watch.silent == []
    watch.wait(4, hearing=["u2"])
    assert watch.silent == ["u1"]


@pytest.mark.parametrize(("will", "silent"), [(True, ["u1"]), (False, [])])
def test_a_lone_locomotive_is_silent_if_the_broker_says_that_it_has_lost_it(depot, watch, will, silent):
    watch.hear("u1")
    if will:
        send_status(depot, link="lost")
    watch.wait(30)
    assert watch.silent == silent


def test_it_can_be_switched_off(depot, watch):
    depot.configure(alarms={"silent_after_min": None})
    watch.hear("u1")
    send_status(depot, link="lost")
    watch.wait(90)
    assert watch.silent == []


def test_silence_counts_only_while_the_brokers_link_is_up(depot, watch):
    link = {"up": True}
    watch.hear("u1")
    depot.now_ms += 1
    watch.step = silence.JOB.make(replace(depot.job_context, listening=lambda: link["up"]))
    link["up"] = False
    watch.wait(60)
    link["up"] = True
    watch.wait(18)
    assert watch.silent == []
    watch.wait(4)
    assert watch.silent == ["u1"]
