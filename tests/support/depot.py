"""The depot's parts in one process, stepped by hand and with no network."""

import os

import pytest
import yaml
from sqlalchemy import select

from locowatch.collector.drain import Drain
from locowatch.collector.intake import Message, Turn
from locowatch.collector.pipeline import Pipeline
from locowatch.collector.rework import Rework
from locowatch.jobs.base import JobContext
from locowatch.site import load_site
from locowatch.store.history.opening import open_history
from locowatch.store.ledger import open_ledger
from locowatch.store.samples import SampleReader
from locowatch.store.tables.alarms import LINK, ON_BOARD, UNCONFIRMED, spells
from locowatch.wire.body import Body, encode_body
from locowatch.wire.messages import Envelope
from tests.support.postgresql import shared_postgres

SPOOL = "00112233445566aa"
# 2026-03-02 00:00 UTC
MIDNIGHT = 1_772_409_600_000


ON_POSTGRESQL = os.environ.get("LOCOWATCH_TEST_LEDGER") == "postgresql"
sqlite_only = pytest.mark.skipif(ON_POSTGRESQL, reason="it is about the SQLite ledger")


def chosen_ledger(folder):
    """With LOCOWATCH_TEST_LEDGER=postgresql, each test's folder gets a database there."""
    if ON_POSTGRESQL:
        return {"ledger": shared_postgres().ledger(folder)}
    return {}


def data_message(sequence, batch, floor=1, spool=SPOOL):
    body = batch if isinstance(batch, Body) else Body(batch)
    return Message("data", Envelope(spool, sequence, floor, encode_body(body)).encode())


class LocalDepot:
    """`config` is the fleet config's keys; by default it has one TEP-70M, `u1`. Set `now_ms` to move time."""

    def __init__(self, folder, now_ms=MIDNIGHT + 30 * 86_400_000, **config):
        folder.mkdir(parents=True, exist_ok=True)
        self.config_path = folder / "fleet.yaml"
        self.now_ms = now_ms
        self.configure(**config)
        self.ledger = open_ledger(self.site.config)
        self.history = open_history(self.site.config.history, self.site.config.data_dir)
        self.samples = SampleReader(self.ledger, self.history)
        self.pipeline = Pipeline(self.ledger, lambda: self.site, self.clock)
        self.drain = Drain(self.ledger, self.history, lambda: self.site, self.clock)
        self.rework = Rework(self.ledger, self.samples, lambda: self.site, self.clock)

    def configure(self, **config):
        usual = {"units": [{"id": "u1", "class": "tep70m"}]} | chosen_ledger(self.config_path.parent)
        self.config_path.write_text(yaml.safe_dump(usual | config))
        self.site = load_site(self.config_path)

    def clock(self):
        return self.now_ms

    @property
    def job_context(self):
        return JobContext(lambda: self.site, self.ledger, self.history, self.samples, self.clock)

    def add(self, batch, unit="u1"):
        self.pipeline.add_samples(unit, batch)

    def send(self, *messages, unit="u1"):
        """The acknowledgement, or None."""
        outcome = self.pipeline.commit([Turn(unit, list(messages))])
        self.drain.decoded.keep(outcome.decoded)
        return outcome.acks[-1][1] if outcome.acks else None

    def settle(self):
        """Do all that the workers would."""
        while self.drain.step(everything=True) or self.rework.step(everything=True):
            pass

    def alarms(self):
        """The spells that the samples show, whatever alarms they were folded into."""
        found = select(*(column for column in spells.c if column.name != "alarm_id")).order_by(spells.c.id)
        with self.ledger.read() as tx:
            return tx.execute(found.where(spells.c.origin.not_in((LINK, ON_BOARD, UNCONFIRMED)))).all()

    def rows(self, table):
        with self.ledger.read() as tx:
            return tx.execute(select(table).order_by(*table.primary_key)).all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.history.close()
        self.ledger.close()
