"""What runs in the agents' and the server's processes: the product, with shorter waits.

They are forked from a process that has done the imports, since those are most of the cost of a start.
"""

import ctypes
import logging
import multiprocessing
import os
import threading
import time
from functools import cache
from unittest.mock import patch

from locowatch.cli.main import cli
from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.edge.agent import Agent
from locowatch.edge.clock import Machine
from locowatch.model.agent_config import AgentConfig
from locowatch.model.batch import CodeReport

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["tests.chaos.preload"])

_UPTIME_AT_BOOT_MS = 20_000
_SHORTER_WAITS = {
    "locowatch.mqtt.client": {"FIRST_RETRY_S": 0.1, "LONGEST_RETRY_S": 0.4},
    "locowatch.edge.sender": {"FIRST_TIMEOUT_S": 1.0, "LONGEST_TIMEOUT_S": 1.5, "GRACE_S": 0.5},
    "locowatch.edge.uplink": {"_BUSY_POLL_S": 0.1, "_ASK_S": 1.0},
    "locowatch.store.deliveries": {"MAX_BACK_OFF_MS": 500, "CLAIM_MS": 5_000},
}

rulebook_of = cache(load_rulebook)


class Panel(ctypes.Structure):
    """Memory that an agent shares with the campaign, and that outlasts it. Places are counts of rows."""

    _fields_ = tuple(
        (name, ctypes.c_int64)
        for name in (
            # Set by the campaign.
            "allowed",
            "acknowledged",
            "clock_error_ms",
            "boots",
            "booted_at",
            # Set by the agent.
            "started",
            "resumed_at",
            "recorded",
            "spooled",
            "paused_at",
            "delivered",
        )
    )


def run_server(log, config_path):
    _prepare(log)
    # Otherwise the embedded history would be written only at the end, where no fault can hit it.
    patch("locowatch.store.history.parquet.history.ParquetHistory.linger_ms", 3_000).start()
    cli(["serve", "-c", str(config_path)])


def run_agent(log, config, trip, panel, row_s):
    _prepare(log)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.INFO)
    patch("locowatch.edge.config.load_rulebook", rulebook_of).start()
    agent = _DrivenAgent(AgentConfig.model_validate(config), trip, panel)
    threading.Thread(target=agent.run, args=(threading.Event(),), daemon=True).start()
    agent.drive(row_s)


def _prepare(log):
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    for module, waits in _SHORTER_WAITS.items():
        patch.multiple(module, **waits).start()
    threading.Thread(target=_end_with_the_campaign, daemon=True).start()


def _end_with_the_campaign():
    multiprocessing.parent_process().join()
    os._exit(1)


class _DrivenAgent(Agent):
    """Records a trip as live readings, on a clock that moves one second with each row."""

    def __init__(self, config, trip, panel):
        self._trip, self._panel = trip, panel
        self._now_ms = 1000 * max(panel.spooled, panel.booted_at)
        machine = Machine(
            system=lambda: self._true_ms() + panel.clock_error_ms,
            monotonic=lambda: self._now_ms - 1000 * panel.booted_at + _UPTIME_AT_BOOT_MS,
            boot=f"boot-{panel.boots}",
        )
        super().__init__(config, machine)
        self._inlet = self.recorder.inlet(0)
        self._heard_depot, self.clock.heard_depot = self.clock.heard_depot, self._hear_simulated_time

    def store(self, batch, stamp=None):
        super().store(batch, stamp)
        uptime_ms = batch.end_ms - stamp.offset_ms
        self._panel.spooled = self._panel.booted_at + (uptime_ms - _UPTIME_AT_BOOT_MS) // 1000 + 1

    def drive(self, row_s):
        panel, length = self._panel, round(self.config.batch_seconds)
        panel.resumed_at = self._end_of_spool()
        row = panel.spooled = panel.recorded = max(panel.resumed_at, panel.booted_at)
        panel.started = True
        while True:
            if row < panel.allowed:
                panel.recorded = row + 1
                self._record(row)
                row += 1
                if row - panel.spooled >= length:
                    self.recorder.tick()
                time.sleep(row_s)
                continue
            if row == len(self._trip.rows) > panel.spooled:
                self.recorder.finish()
            panel.paused_at = row
            if not self.spool.backlog().batches:
                panel.delivered = row
            time.sleep(0.02)

    def _end_of_spool(self):
        """The kill may have come after a batch was spooled, or even freed, and before `store` noted it."""
        newest = self.spool.newest()
        held = self._trip.row_after(self.spool.settled(newest).period.end_ms) if newest else 0
        return max(held, self._panel.spooled, self._panel.acknowledged)

    def _record(self, row):
        rows = self._trip.rows
        # Time moves only under the inlet's lock, so the agent's other threads see both clocks agree.
        with self._inlet:
            self._now_ms = 1000 * row + 500
        with self._inlet as time_ms:
            for name, value in zip(rows.names, rows.values[:, row].tolist(), strict=True):
                self._inlet.reading(time_ms, name, value)
            for source, codes in self._trip.codes[row].items():
                self._inlet.codes(CodeReport(time_ms, source, codes))
            if self._trip.gps:
                self._inlet.true_time(time_ms, self._true_ms())
            self._now_ms += 500

    def _true_ms(self):
        return self._trip.rows.start_ms + self._now_ms

    def _hear_simulated_time(self, _asked_ms, _utc_ms):
        """The depot's own clock runs at the real speed."""
        with self._inlet:
            self._heard_depot(self.clock.monotonic(), self._true_ms())
