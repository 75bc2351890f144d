import random
import shutil
from itertools import pairwise

import pytest

from locowatch.edge.sender import MIN_WINDOW_BYTES, Sender
from locowatch.edge.spool import Spool
from locowatch.wire.messages import Ack, Envelope
from tests.support.edge import Receiver, fill


class Rig:
    def __init__(self, folder):
        self.folder = folder
        self.spool = Spool(folder, "u1", 100_000)
        self.wire = []
        self.sender = Sender(self.spool, lambda payload: self.wire.append(payload) or True)

    def send(self, now=0, busy=False):
        self.sender.send(now, busy)
        sent, self.wire = self.wire, []
        return sent

    def hear(self, through, **keys):
        self.sender.heard(Ack(spool=self.spool.id, through=through, **keys), 0)


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.spool.close()


def sequences(payloads):
    return [Envelope.decode(each).sequence for each in payloads]


def test_the_window_is_bounded_in_batches(rig, monkeypatch):
    monkeypatch.setattr("locowatch.edge.sender.MAX_WINDOW_BATCHES", 50)
    fill(rig.spool, range(70), 2)
    assert sequences(rig.send()) == list(range(1, 51))
    assert not rig.send(1)


@pytest.mark.parametrize(("answer_s", "grows"), [(0.1, True), (10, False)])
def test_the_window_of_bytes_grows_only_on_a_quick_link(rig, answer_s, grows):
    fill(rig.spool, range(20), 1000)
    first, receiver = rig.send(), Receiver()
    assert sum(map(len, first[:-1])) < MIN_WINDOW_BYTES
    for payload in first:
        rig.sender.heard(receiver.take(payload), answer_s)
    assert (len(rig.send(answer_s)) > len(first)) == grows


@pytest.mark.parametrize(
    ("link_busy", "answer_s", "grows"), [(False, 1, True), (True, 1, False), (False, 2.5, False)]
)
def test_a_short_wait_at_the_depot_does_not_shrink_the_window(rig, link_busy, answer_s, grows):
    fill(rig.spool, range(60), 300)
    receiver = Receiver()
    for payload in rig.send():
        rig.sender.heard(receiver.take(payload), 0.1)
    before = rig.send(1)
    rig.send(1.5, link_busy)
    rig.sender.heard([receiver.take(payload) for payload in before][-1], 1 + answer_s)
    assert (len(rig.send(1 + answer_s)) > len(before)) == grows


def test_an_ack_for_another_spool_frees_nothing(rig):
    fill(rig.spool, range(3))
    spool_id = rig.spool.id
    rig.sender.heard(Ack(spool="0" * 16, through=3), 0)
    assert (rig.spool.backlog().batches, rig.spool.id) == (3, spool_id)


def test_a_restored_copy_loses_nothing_when_the_depot_answers_a_whole_window_at_once(rig, tmp_path_factory):
    receiver, folder = Receiver(), tmp_path_factory.mktemp("restored") / "data"
    shutil.copytree(rig.folder, folder)
    fill(rig.spool, range(2))
    receiver.drain(rig.spool)
    copy = Rig(folder)
    fill(copy.spool, range(2, 7))
    while sent := copy.send():
        answers = [receiver.take(payload) for payload in sent]
        copy.sender.heard(answers[-1], 0)
    copy.spool.close()
    assert len(set(receiver.times)) == 7 * 20


def test_one_loss_makes_it_go_back_once(rig):
    fill(rig.spool, range(6))
    sent, receiver, again = rig.send(), Receiver(), []
    for payload in sent[:1] + sent[2:]:
        rig.sender.heard(receiver.take(payload), 0)
        again += rig.send()
    assert sequences(again) == [2, 3, 4, 5, 6]


def test_silence_draws_single_retries_that_back_off(rig):
    fill(rig.spool, range(6))
    rig.send()
    retries = {now: sequences(sent) for now in range(1, 300) if (sent := rig.send(now))}
    waits = [later - earlier for earlier, later in pairwise([0, *retries])]
    assert all(each == [1] for each in retries.values())
    assert waits[0] <= 4
    assert all(21 <= wait <= 30 for wait in waits[3:])


def test_nothing_is_sent_again_while_the_link_still_carries_it(rig):
    fill(rig.spool, range(6))
    rig.send()
    assert not any(rig.send(now, busy=True) for now in range(1, 300))


def test_a_refused_batch_is_sent_again_as_a_gap(rig):
    fill(rig.spool, range(3))
    rig.send()
    rig.hear(0, refused=1, reason="malformed")
    again = rig.send()
    rig.hear(0, missing=True)
    rig.hear(0, refused=1, reason="malformed")
    assert not rig.send()
    receiver = Receiver()
    assert [receiver.take(payload).through for payload in again] == [1, 2, 3]
    assert "malformed" in receiver.losses[0].reason


def test_an_unregistered_unit_says_so_once_and_keeps_its_data(rig, caplog):
    fill(rig.spool, range(3))
    for _ in rig.send():
        rig.hear(0, reason="not registered")
    assert caplog.text.count("not registered") == 1
    assert rig.spool.backlog().batches == 3


@pytest.mark.parametrize("seed", range(4))
def test_loss_repeats_disorder_and_the_cap_leave_each_row_stored_once_or_in_a_gap(rig, seed):
    chance, receiver, data, acks = random.Random(seed), Receiver(), [], []

    def carry(messages):
        chance.shuffle(messages)
        arriving = [each for each in messages[:3] for _ in range(chance.choice([0, 1, 1, 1, 2]))]
        del messages[:3]
        return arriving

    for now in range(20_000):
        if now < 100:
            fill(rig.spool, [now], 1000)
        elif not rig.spool.backlog().batches:
            break
        data += rig.send(now)
        acks += map(receiver.take, carry(data))
        for ack in carry(acks):
            rig.sender.heard(ack, now)
    assert not rig.spool.backlog().batches
    assert len(receiver.positions) == 1
    assert receiver.times == sorted(set(receiver.times))
    assert not receiver.unexplained(100_000)


def test_the_window_stops_growing_when_batches_queue_on_a_slow_link(rig):
    fill(rig.spool, range(80), 300)
    receiver, on_the_link, longest = Receiver(), [], 0
    for tenth in range(70):
        on_the_link += rig.send(tenth / 10, busy=bool(on_the_link))
        longest = max(longest, len(on_the_link))
        rig.sender.heard(receiver.take(on_the_link.pop(0)), (tenth + 1) / 10)
    assert longest <= 12
