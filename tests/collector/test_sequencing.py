import zlib

from hypothesis import example, given
from hypothesis import strategies as st

from locowatch.collector.intake import MAX_MESSAGES_PER_TURN
from locowatch.collector.sequencing import Position, admit
from locowatch.model.batch import Batch
from locowatch.wire.body import MAX_INFLATED_BYTES, Body, encode_body
from locowatch.wire.columns import pack_columns
from locowatch.wire.messages import Envelope
from locowatch.wire.varint import encode_varints
from tests.support.depot import MIDNIGHT, SPOOL


def row_at(second):
    return Batch.from_columns([MIDNIGHT + 1000 * second], {"a": 1})


def numbered(bodies):
    return [Envelope(SPOOL, sequence, 1, body) for sequence, body in enumerate(bodies, 1)]


@given(st.lists(st.integers(0, 20), max_size=12))
@example([11, 12, 5, 6, 15])
def test_losses_do_not_depend_on_which_batches_came_together(seconds):
    envelopes = numbered(encode_body(Body(row_at(second))) for second in seconds)
    others_ms, position, losses = MIDNIGHT + 10_000, Position(), []
    for envelope in envelopes:
        alone = admit(SPOOL, position, [envelope], others_ms)
        position, losses = alone.position, losses + alone.losses
    together = admit(SPOOL, Position(), envelopes, others_ms)
    assert (together.position, together.losses) == (position, losses)


def test_a_turn_of_long_notes_is_cut_short_though_they_hold_nothing_known():
    text = b'a\n{"unknown":"' + b"x" * (MAX_INFLATED_BYTES - 100) + b'"}\n'
    rows = map(row_at, range(2 * MAX_MESSAGES_PER_TURN))
    bodies = [zlib.compress(text + encode_varints(pack_columns(row.time_ms, row.values))) for row in rows]
    ack = admit(SPOOL, Position(), numbered(bodies)).ack()
    assert (ack.through, ack.missing) == (MAX_MESSAGES_PER_TURN + 1, True)
