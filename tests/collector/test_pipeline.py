from itertools import chain

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import update

from locowatch.collector import drain
from locowatch.collector.analyses import suite
from locowatch.collector.intake import Message, Turn
from locowatch.model.batch import ActiveCode, Batch, CodeReport, merge
from locowatch.model.times import DAY_MS
from locowatch.store import quarantine, schema
from locowatch.store.history.base import HistoryUnavailableError, Refusal
from locowatch.wire.body import Body, Gap
from locowatch.wire.messages import Envelope, Status
from locowatch.wire.runs import unpack_run
from tests.support.depot import MIDNIGHT, SPOOL, LocalDepot, data_message


def seconds(first, count=10, **columns):
    offsets = np.arange(first, first + count)
    return Batch.from_columns(MIDNIGHT + offsets * 1000, columns or {"engine_speed_rpm": 600.0 + offsets})


def numbered(sequence, **options):
    return data_message(sequence, seconds(10 * (sequence - 1)), **options)


def stored_speeds(depot, unit="u1"):
    return depot.samples.read(unit, 0, MIDNIGHT + DAY_MS).column("engine_speed_rpm").tolist()


def test_an_acknowledged_batch_can_be_read_before_and_after_it_reaches_history(depot):
    ack = depot.send(numbered(1))
    assert (ack.spool, ack.through, ack.end_ms) == (SPOOL, 1, MIDNIGHT + 9000)
    assert stored_speeds(depot) == list(range(600, 610))
    depot.settle()
    assert depot.rows(schema.pending) == []
    assert stored_speeds(depot) == list(range(600, 610))


def test_a_repeat_is_acknowledged_again_and_stored_once(depot):
    depot.send(numbered(1), numbered(1))
    assert depot.send(numbered(1)).through == 1
    assert len(depot.rows(schema.pending)) == 1


def test_a_turn_of_full_batches_is_cut_short_and_the_rest_asked_for_again(depot):
    flat = {f"s{number}": 1 for number in range(256)}
    messages = [data_message(number + 1, seconds(1024 * number, 1024, **flat)) for number in range(18)]
    ack = depot.send(*messages)
    assert (ack.through, ack.missing) == (16, True)
    assert depot.send(*messages[16:]).through == 18


def test_a_full_step_of_samples_does_not_wait_to_be_moved(depot, monkeypatch):
    monkeypatch.setattr(drain, "MAX_SAMPLES", 20)
    depot.send(numbered(1))
    assert not depot.drain.step()
    depot.send(numbered(2))
    assert depot.drain.step()
    assert depot.rows(schema.pending) == []


def test_a_batch_after_a_hole_waits_for_the_missing_one(depot):
    ack = depot.send(numbered(1), numbered(3))
    assert (ack.through, ack.missing) == (1, True)
    ack = depot.send(numbered(3), numbered(2))
    assert (ack.through, ack.missing) == (3, False)


@settings(max_examples=15)
@given(st.lists(st.lists(st.integers(1, 6), min_size=1, max_size=4), max_size=8))
def test_any_loss_repeat_and_reordering_stores_each_batch_once(tmp_path_factory, groups):
    with LocalDepot(tmp_path_factory.mktemp("depot")) as depot:
        for group in [*groups, range(1, 7)]:
            depot.send(*map(numbered, group))
        stored = [merge(unpack_run(row.bodies)).time_ms.tolist() for row in depot.rows(schema.pending)]
        assert [*chain(*stored)] == list(range(MIDNIGHT, MIDNIGHT + 60_000, 1_000))


def test_a_new_spool_counts_from_one_again(depot):
    depot.send(numbered(1), numbered(2))
    assert depot.send(data_message(1, seconds(20), spool="ff" * 8)).through == 1
    assert stored_speeds(depot) == list(range(600, 630))


@pytest.mark.parametrize(
    ("firsts", "hole"),
    [([20], None), ([0], None), ([21], 21), ([10, 50, 90], 50), ([20, 30, 0, 40], None), ([25, 0, 35], 25)],
)
def test_a_hole_between_two_spools_is_a_gap(depot, firsts, hole):
    depot.send(numbered(1), numbered(2))
    for sequence, first in enumerate(firsts, 1):
        depot.send(data_message(sequence, seconds(first), spool="ff" * 8))
    expected = [(MIDNIGHT + 19_001, MIDNIGHT + 1000 * hole - 1)] if hole else []
    assert [(row.start_ms, row.end_ms) for row in depot.rows(schema.gaps)] == expected


@pytest.mark.parametrize(("damaged", "lost"), [(0, (0, 9999)), (1, (9001, 19_999)), (2, (19_001, 29_000))])
def test_a_batch_damaged_in_the_ledger_costs_only_its_own_samples(depot, damaged, lost):
    messages = [numbered(sequence) for sequence in (1, 2, 3)]
    depot.send(*messages)
    [row] = depot.rows(schema.pending)
    body = Envelope.decode(messages[damaged].payload).body
    with depot.ledger.write() as tx:
        tx.execute(update(schema.pending).values(bodies=row.bodies.replace(body, body[:-1] + b"?")))
    sound = [600 + second for second in range(30) if second // 10 != damaged]
    assert stored_speeds(depot) == sound
    depot.settle()
    assert stored_speeds(depot) == sound
    assert [(gap.start_ms - MIDNIGHT, gap.end_ms - MIDNIGHT) for gap in depot.rows(schema.gaps)] == [lost]
    assert ["damaged in the ledger" in each.reason for each in depot.rows(schema.quarantine)] == [True]


def test_a_dropped_period_is_recorded_less_what_had_arrived(depot):
    depot.send(numbered(1), numbered(2))
    gap = Body(gaps=(Gap(MIDNIGHT, MIDNIGHT + 49_000, 50, "spool full"),))
    assert depot.send(data_message(5, gap, floor=5), numbered(6, floor=5)).through == 6
    [row] = depot.rows(schema.gaps)
    assert (row.start_ms, row.end_ms, row.reason) == (MIDNIGHT + 19_001, MIDNIGHT + 49_000, "spool full")


def test_a_ledger_restored_from_an_old_backup_reports_what_it_lacks(depot):
    depot.send(numbered(1))
    assert depot.send(numbered(5, floor=5)).through == 5
    [row] = depot.rows(schema.gaps)
    assert (row.start_ms, row.end_ms) == (MIDNIGHT + 9001, MIDNIGHT + 39_999)


def test_a_restored_ledger_reports_what_it_lacks_after_the_clock_fell_behind_an_old_spool(depot):
    depot.send(data_message(1, seconds(100), spool="ff" * 8))
    for sequence, first in ((1, 110), (2, 0), (5, 30)):
        depot.send(data_message(sequence, seconds(first), floor=sequence))
    [row] = depot.rows(schema.gaps)
    assert (row.start_ms, row.end_ms) == (MIDNIGHT + 9001, MIDNIGHT + 29_999)


def test_an_unregistered_unit_frees_nothing_until_it_is_registered(depot):
    ack = depot.send(numbered(1), unit="new")
    assert ack.through == 0
    assert "not registered" in ack.reason
    assert [(row.unit, row.kind) for row in depot.rows(schema.quarantine)] == [("new", "unknown_unit")]
    depot.configure(units=[{"id": "new", "class": "generic"}])
    assert depot.send(numbered(1), unit="new").through == 1
    assert stored_speeds(depot, "new") == list(range(600, 610))


@pytest.mark.parametrize(
    ("message", "kind"),
    [
        (Message("data", b"\0junk"), "malformed"),
        (Message("data", b"LW\x09" + bytes(30)), "unknown_version"),
        (Message("data", Envelope(SPOOL, 2, 1, bytes(300_000)).encode()), "oversize"),
        (Message("status", b'{"latest": 5}'), "malformed"),
        (Message("status", b" " * 100_000), "oversize"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_quarantined_and_stops_no_good_one(depot, message, kind):
    assert depot.send(message, numbered(1)).through == 1
    [row] = depot.rows(schema.quarantine)
    assert (row.kind, row.size) == (kind, len(message.payload))
    assert len(row.payload) <= quarantine.MAX_PAYLOAD_BYTES


def test_an_unreadable_batch_is_refused_and_its_gap_lets_the_rest_through(depot):
    ack = depot.send(Message("data", Envelope(SPOOL, 1, 1, b"junk").encode()), numbered(2))
    assert (ack.through, ack.refused) == (0, 1)
    gap = Body(gaps=(Gap(MIDNIGHT, MIDNIGHT + 9000, 10, "refused"),))
    assert depot.send(data_message(1, gap), numbered(2)).through == 2


def test_the_quarantine_folds_repeats_and_is_bounded(depot, monkeypatch):
    monkeypatch.setattr(quarantine, "MAX_ENTRIES", 30)
    depot.send(*[Message("data", b"junk")] * 3)
    assert [row.repeats for row in depot.rows(schema.quarantine)] == [3]
    depot.send(*[Message("data", b"LW" + bytes([version])) for version in range(2, 60)])
    assert len(depot.rows(schema.quarantine)) == quarantine.MAX_ENTRIES_PER_UNIT
    depot.pipeline.commit([Turn(f"x{n}", [Message("data", b"")]) for n in range(60)])
    assert len(depot.rows(schema.quarantine)) == 30


def test_a_reading_out_of_range_is_absent_and_counted(depot):
    depot.send(data_message(1, seconds(0, 3, engine_speed_rpm=[600, -5, 602])))
    np.testing.assert_array_equal(stored_speeds(depot), [600, np.nan, 602])
    assert depot.rows(schema.units)[0].rejected == {"engine_speed_rpm: out of range": 1}


def test_a_status_shows_now_ahead_of_the_backlog(depot):
    status = Status(latest_ms=MIDNIGHT + DAY_MS, latest={"engine_speed_rpm": 1500}, spool_batches=9)
    depot.send(Message("status", status.encode()), numbered(1))
    [row] = depot.rows(schema.units)
    assert row.latest == {"engine_speed_rpm": [MIDNIGHT + DAY_MS, 1500]}
    depot.now_ms += 5000
    depot.send(Message("status", Status(link="lost").encode()))
    [after] = depot.rows(schema.units)
    assert (after.link, after.last_seen_ms, after.status["spool_batches"]) == ("lost", row.last_seen_ms, 9)


def test_samples_from_the_future_are_kept_but_do_not_make_true_ones_late(depot):
    future = seconds(3000 * 86_400)
    depot.send(data_message(1, future), data_message(2, seconds(0)))
    assert depot.rows(schema.progress)[0].through_ms == MIDNIGHT + 9000
    assert [row.kind for row in depot.rows(schema.gaps)] == ["clock"]
    assert len(depot.samples.read("u1", future.start_ms, future.end_ms + 1)) == 10


def test_a_code_becomes_an_alarm_with_start_end_and_engine_hours(depot):
    def reporting(first, *codes):
        batch = seconds(first, engine_hours_h=1234.5)
        report = CodeReport(batch.start_ms, "control", tuple(map(ActiveCode, codes)))
        return Batch(batch.time_ms, batch.names, batch.values, (report,))

    depot.send(data_message(1, reporting(0, "846")))
    assert [(row.code, row.end_ms) for row in depot.alarms()] == [("846", None)]
    depot.send(*(data_message(n + 1, reporting(10 * n)) for n in range(1, 9)))
    [row] = depot.alarms()
    assert (row.start_ms, row.end_ms, row.engine_hours) == (MIDNIGHT, MIDNIGHT + 10_000, 1234.5)


def test_a_fault_on_one_units_data_leaves_no_trace_of_it_and_stops_no_other(depot, monkeypatch):
    depot.configure(units=[{"id": "u1", "class": "generic"}, {"id": "u2", "class": "generic"}])
    sound = suite.ANALYSES["alarms"]
    monkeypatch.setitem(
        suite.ANALYSES, "alarms", lambda *given: 1 / 0 if given[1].id == "u1" else sound(*given)
    )
    outcome = depot.pipeline.commit([Turn("u1", [numbered(1)]), Turn("u2", [numbered(1)])])
    assert [unit for unit, _ in outcome.acks] == ["u2"]
    assert [row.unit for row in depot.rows(schema.pending)] == ["u2"]
    assert [row.kind for row in depot.rows(schema.quarantine)] == ["internal_error"]


def test_samples_wait_in_the_ledger_while_history_is_down(depot, monkeypatch):
    def down(_):
        raise HistoryUnavailableError("down")

    depot.send(numbered(1))
    with monkeypatch.context() as patch, pytest.raises(HistoryUnavailableError):
        patch.setattr(depot.history, "write", down)
        depot.settle()
    depot.settle()
    assert len(depot.history.read("u1", 0, MIDNIGHT + DAY_MS)) == 10


def test_a_row_that_history_refuses_is_quarantined(depot, monkeypatch):
    monkeypatch.setattr(depot.history, "write", lambda _: [Refusal("u1", "field type conflict", b"line")])
    depot.send(numbered(1))
    depot.settle()
    assert [(row.kind, row.payload) for row in depot.rows(schema.quarantine)] == [
        ("history_refused", b"line")
    ]


def test_a_run_that_is_damaged_in_the_ledger_becomes_a_gap_and_stops_no_other(depot):
    depot.send(numbered(1), numbered(2))
    with depot.ledger.write() as tx:
        tx.execute(update(schema.pending).values(bodies=b"damaged"))
    depot.send(numbered(3))
    depot.settle()
    assert stored_speeds(depot) == list(range(620, 630))
    assert [(row.start_ms, row.end_ms) for row in depot.rows(schema.gaps)] == [(MIDNIGHT, MIDNIGHT + 19_000)]


def test_small_batches_linger_before_they_are_written(depot):
    depot.send(numbered(1))
    assert not depot.drain.step()
    depot.now_ms += depot.history.linger_ms
    assert depot.drain.step()


def test_a_series_counts_a_sample_once_while_it_is_in_both_places(depot):
    depot.send(numbered(1))
    depot.settle()
    depot.send(numbered(2))
    depot.history.write([depot.drain._label("u1", seconds(10))])
    series = depot.samples.series("u1", ["engine_speed_rpm"], MIDNIGHT, MIDNIGHT + 60_000, 15_000)
    found = series["engine_speed_rpm"]
    assert found.count.tolist() == [15, 5]
    assert (found.min.tolist(), found.mean.tolist(), found.max.tolist()) == (
        [600, 615],
        [607, 617],
        [614, 619],
    )
