"""The delay from a critical notice's commit to its webhook, and what the notifier costs while idle."""

import random
import statistics
import tempfile
import time
from pathlib import Path

from locowatch.jobs.notifications import JOB
from locowatch.model.times import system_clock
from locowatch.worker import Worker
from tests.support.notifying import NotifyingDepot
from tests.support.processes import wait_for
from tests.support.receivers import WebhookServer

NOTICES = 100
IDLE_S = 5


def main() -> None:
    arrived: dict[str, float] = {}
    committed: dict[str, float] = {}

    def note_arrival(message: dict) -> int:
        arrived.update({notice["id"]: time.monotonic() for notice in message["notices"]})
        return 204

    with tempfile.TemporaryDirectory() as folder, NotifyingDepot(Path(folder)) as depot:
        depot.clock = system_clock
        worker = Worker(JOB.name, JOB.make(depot.job_context), JOB.idle_s)
        with WebhookServer() as hook:
            hook.answer = note_arrival
            depot.notify(hook.channel())
            worker.start()
            pauses = random.Random(1)
            for id in map(str, range(NOTICES)):
                time.sleep(pauses.uniform(0.05, 0.25))
                depot.post(id)
                committed[id] = time.monotonic()
            wait_for(lambda: len(arrived) == NOTICES, "the webhooks")
        before_s = time.process_time()
        time.sleep(IDLE_S)
        idle = (time.process_time() - before_s) / IDLE_S
        worker.stop()
    delays_ms = sorted(1000 * (arrived[id] - committed[id]) for id in committed)
    print(f"Commit to webhook: median {statistics.median(delays_ms):.0f} ms, longest {delays_ms[-1]:.0f} ms")
    print(f"Idle: {idle:.1%} of a core")


if __name__ == "__main__":
    main()
