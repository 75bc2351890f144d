"""A `LocalDepot` whose notifier is stepped by hand."""

import time

from locowatch.jobs.outbox import JOB as OUTBOX
from locowatch.model.notice import Notice
from locowatch.notify.notifier import Notifier
from locowatch.store.outbox import post_notice
from tests.support.depot import LocalDepot

FLEET = {
    "web": {"public_url": "https://depot.example"},
    "depots": [
        {"id": "north", "name": "North", "timezone": "Europe/Vilnius"},
        {"id": "south", "name": "South", "timezone": "UTC"},
    ],
    "units": [
        {"id": "u1", "class": "tep70m", "depot": "north"},
        {"id": "u2", "class": "cme3m", "depot": "south"},
        {"id": "u3", "class": "tep70m", "depot": "south"},
    ],
}


class NotifyingDepot(LocalDepot):
    def __init__(self, folder):
        super().__init__(folder, **FLEET)
        self.notifier = self.another_notifier()
        self.upkeep = OUTBOX.make(self.job_context)

    def another_notifier(self):
        return Notifier(self.ledger, lambda: self.site, self.clock)

    def notify(self, *channels, **settings):
        self.configure(**FLEET, notifications={"channels": list(channels), **settings})

    def post(self, id, severity="critical", **fields):
        given = {"kind": "alarm", "title": f"Title {id}", "text": f"Text {id}", "path": f"/alarms/{id}"}
        given |= {"time_ms": self.now_ms, "unit": "u1"}
        with self.ledger.write() as tx:
            post_notice(tx, Notice(id=id, severity=severity, **given | fields), self.now_ms)

    def run(self, after_s=0):
        """Move the clock on, and send all that is due."""
        self.now_ms += after_s * 1000
        while self.notifier.step():
            pass
        while self.notifier.dispatcher.busy:
            time.sleep(0.002)
        # A sender that was just ending may have missed the last of them.
        self.notifier.step()
        while self.notifier.dispatcher.busy:
            time.sleep(0.002)
