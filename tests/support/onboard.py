"""A locomotive's agent with no network, on clocks that the test moves."""

from functools import cache
from unittest.mock import patch

from locowatch.collector.intake import Message
from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.edge.agent import Agent
from locowatch.edge.clock import Machine
from locowatch.model.agent_config import AgentConfig
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, CodeReport
from tests.support.edge import START_MS, Receiver

# Reading the rule files takes longer than most of these tests.
_rulebook = cache(load_rulebook)


class Gateway:
    """`error_ms` is how wrong the system clock is. Each row's `fuel_total_l` counts the rows."""

    def __init__(self, folder, error_ms=0, **keys):
        self.config = AgentConfig.model_validate({"unit": "u1", "class": "tep70m", "data_dir": folder} | keys)
        self.true_ms, self.monotonic_ms, self.error_ms = START_MS, 7000, error_ms
        self.boots = 0
        self.true_times = []
        self.receiver = Receiver()
        self.start()

    def start(self):
        machine = Machine(
            lambda: self.true_ms + self.error_ms, lambda: self.monotonic_ms, f"boot{self.boots}"
        )
        with patch("locowatch.edge.config.load_rulebook", _rulebook):
            self.agent = Agent(self.config, machine)
        self.inlet = self.agent.recorder.inlet(0)

    def stop(self):
        self.agent.recorder.finish()
        self.agent.close()

    def restart(self):
        self.stop()
        self.wait(5)
        self.start()

    def reboot(self, error_ms, off_s=3600):
        self.stop()
        self.wait(off_s)
        self.boots, self.monotonic_ms, self.error_ms = self.boots + 1, 7000, error_ms
        self.start()

    def wait(self, seconds):
        self.true_ms += round(1000 * seconds)
        self.monotonic_ms += round(1000 * seconds)

    def run(self, seconds, codes=(), gps=False, **readings):
        for _ in range(seconds):
            self.true_times.append(self.true_ms)
            self.wait(0.5)
            with self.inlet as time_ms:
                for name, value in (readings | {"fuel_total_l": len(self.true_times)}).items():
                    self.inlet.reading(time_ms, name, value)
                self.inlet.codes(CodeReport(time_ms, CONTROL_SOURCE, tuple(map(ActiveCode, codes))))
                if gps:
                    self.inlet.true_time(time_ms, self.true_ms)
            self.wait(0.5)
            self.agent.recorder.tick()

    def hear_depot(self):
        self.agent.clock.heard_depot(self.monotonic_ms, self.true_ms)
        self.agent.recorder.tick()

    def deliver(self, depot=None):
        """Sends all that may leave, to a LocalDepot or else to `receiver`."""
        self.agent.recorder.finish()
        spool = self.agent.spool
        while outgoing := spool.outgoing(1):
            ack = (
                depot.send(Message("data", outgoing.payload))
                if depot
                else self.receiver.take(outgoing.payload)
            )
            spool.acknowledge(ack.spool, ack.through, ack.end_ms)
        return self.receiver

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.agent.close()
