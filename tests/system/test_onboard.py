"""An agent that boots in 1970, against the real server."""

import threading

from locowatch.edge.agent import Agent
from locowatch.edge.clock import Machine, monotonic_clock
from locowatch.model.agent_config import AgentConfig
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, CodeReport
from locowatch.model.times import system_clock
from tests.support.processes import wait_for
from tests.support.system import Installation, password_of


def test_the_depot_corrects_the_clock_and_knows_the_onboard_alarm_as_its_own(tmp_path):
    with Installation(tmp_path, external=False, unit_class="tep70m") as depot:
        broker = {"port": depot.broker_port, "password": password_of("u1")}
        keys = {"unit": "u1", "class": "tep70m", "data_dir": tmp_path / "agent", "broker": broker}
        agent = Agent(AgentConfig.model_validate(keys), Machine(system=monotonic_clock))
        sampled_ms = system_clock()
        with (inlet := agent.recorder.inlet(0)) as time_ms:
            inlet.reading(time_ms, "speed_kmh", 61)
            inlet.codes(CodeReport(time_ms, CONTROL_SOURCE, (ActiveCode("846"),)))
        wait_for(lambda: agent.recorder.tick() or agent.faults.faults())
        stop = threading.Event()
        thread = threading.Thread(target=agent.run, args=(stop,))
        thread.start()
        try:
            depot.wait_for_batches(1)
        finally:
            stop.set()
            thread.join()
        alarm = agent.faults.placed(agent.faults.faults()[0])
        assert abs(alarm.start_ms - sampled_ms) < 10_000
        assert [each["id"] for each in depot.items("/alarms")] == [alarm.id("u1")]
