import contextlib
import hashlib
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.wire import body as body_module
from locowatch.wire.body import (
    MAX_BODY_BYTES,
    Body,
    Gap,
    decode_body,
    encode_body,
    encode_pieces,
)
from locowatch.wire.errors import OversizeError, VersionError, WireError
from locowatch.wire.messages import Ack, Envelope, Status
from locowatch.wire.topics import split_topic, topic
from locowatch.wire.varint import decode_varints, encode_varints

T0 = 1_700_000_000_000
readings = st.one_of(st.just(np.nan), st.integers(-(10**15), 10**15).map(lambda n: n / 10**6), st.just(12.5))


def plain_body(names, numbers, notes="{}"):
    return zlib.compress(f"{names}\n{notes}\n".encode() + encode_varints(np.array(numbers, dtype=np.int64)))


@given(st.lists(st.integers(-(2**55), 2**55 - 1)))
def test_varints_come_back(numbers):
    assert decode_varints([encode_varints(np.array(numbers, dtype=np.int64))])[0].tolist() == numbers


def test_varints_are_protobufs_sint64():
    assert encode_varints(np.array([0, -1, 1, -64, 64, 150])).hex() == "0001027f8001ac02"


@given(st.lists(st.tuples(st.integers(1, 10**7), readings, readings), max_size=30))
def test_every_reading_comes_back_exactly(rows):
    table = np.array(rows).reshape(-1, 3)
    sent = Batch.from_columns(T0 + table[:, 0].cumsum(), {"a": table[:, 1], "b": table[:, 2]})
    received = decode_body(encode_body(Body(sent))).batch
    assert received.time_ms.tolist() == sent.time_ms.tolist()
    for name in sent.names:
        np.testing.assert_array_equal(received.column(name), sent.column(name))


def test_reports_counts_gaps_and_the_clock_flag_come_back():
    report = CodeReport(T0 + 1000, "j1939:0", (ActiveCode("SPN 110 FMI 0", 3, "red", "ž\n"),))
    batch = Batch.from_columns([T0, T0 + 1000], {}, [report], {"bad frame": 2})
    received = decode_body(encode_body(Body(batch, (Gap(1, 2, 3, "spool full"),), clock_unsure=True)))
    assert received.batch.reports == (report,)
    assert received.batch.rejected == {"bad frame": 2}
    assert received.gaps == (Gap(1, 2, 3, "spool full"),)
    assert received.clock_unsure


def test_the_example_in_the_docs_decodes_without_the_dictionary():
    numbers = [3, T0, 1000, 0, 3, 1, 125, 1, 0, 2, 649000, 715, 1, 1, 0, 2, -1, 0, 1]
    batch = decode_body(plain_body("engine_speed_rpm,coolant_temp_c", numbers)).batch
    assert batch.time_ms.tolist() == [T0, T0 + 1000, T0 + 2000]
    np.testing.assert_array_equal(batch.values, [[649, 649.25, 649.125], [71.5, np.nan, 71.6]])


def test_the_version_1_dictionary_never_changes():
    assert hashlib.sha256(body_module._DICTIONARY).hexdigest()[:16] == "265f4ea283c84ad6"


def test_a_large_batch_is_split_to_fit():
    noise = np.random.default_rng(1).integers(0, 10**9, (8, 20_000))
    batch = Batch.from_columns(T0 + np.arange(20_000), {f"s{n}": row for n, row in enumerate(noise)})
    bodies = [encoded for _, encoded in encode_pieces(Body(batch))]
    assert max(map(len, bodies)) <= MAX_BODY_BYTES
    np.testing.assert_array_equal(np.hstack([decode_body(each).batch.values for each in bodies]), noise)


@pytest.mark.parametrize(
    ("encoded", "cause"),
    [
        (b"junk", "zlib"),
        (plain_body("", [0])[:-1], "cut short"),
        (plain_body("a,a", [0]), "twice"),
        (plain_body("time", [0]), "not a signal name"),
        (plain_body("a b", [0]), "not a signal name"),
        (plain_body("", [2, T0, 0]), "do not increase"),
        (plain_body("", [1, -5]), "1970"),
        (plain_body("a", [1, T0, 0, 1, 0, 5]), "fewer numbers"),
        (plain_body("a", [1, T0, 0, 1, 0, 5, 0, 0]), "more numbers"),
        (plain_body("a", [1, T0, 9, 1, 0, 5, 0]), "header"),
        (plain_body("a", [1, T0, 0, 1, 1, 5, 7]), "runs"),
        (plain_body("", [0], '{"reports":[[0,"control",[]]]}'), "reports"),
        (plain_body("", [0], '{"rejected":{"x":-1}}'), "rejected"),
    ],
)
def test_a_malformed_body_names_its_fault(encoded, cause):
    with pytest.raises(WireError, match=cause):
        decode_body(encoded)


@pytest.mark.parametrize(
    "encoded", [zlib.compress(bytes(50_000_000)), plain_body("a", [10**9])], ids=["zip", "rows"]
)
def test_a_small_body_cannot_ask_for_much_memory(encoded):
    with pytest.raises(OversizeError):
        decode_body(encoded)


@given(st.lists(st.one_of(st.integers(-2, 4), st.integers(-(2**55), 2**55 - 1))), st.binary())
def test_arbitrary_input_raises_only_wire_errors(numbers, junk):
    for encoded in (plain_body("a,b", numbers), junk, zlib.compress(b"a\n{}\n" + junk)):
        with contextlib.suppress(WireError):
            batch = decode_body(encoded).batch
            assert (np.diff(batch.time_ms) > 0).all()


def test_the_envelope_has_its_documented_bytes():
    envelope = Envelope("0011223344556677", 258, 1, b"body")
    assert envelope.encode().hex() == "4c5701" + "0011223344556677" + "00000102" + "00000001" + b"body".hex()
    assert Envelope.decode(envelope.encode()) == envelope


def test_a_newer_version_is_told_apart_from_junk():
    with pytest.raises(VersionError):
        Envelope.decode(b"LW\x02")
    with pytest.raises(VersionError):
        Status.decode(b'{"v":2}')


def test_json_messages_carry_their_version_and_ignore_new_keys():
    assert Status().encode() == b'{"v":1}'
    assert Ack(spool="0" * 16, through=7).encode() == b'{"v":1,"spool":"0000000000000000","through":7}'
    assert Status.decode(b'{"v":1,"link":"lost","added_later":1}').link == "lost"


def test_topics_name_unit_and_channel():
    assert split_topic(topic("u1", "data")) == ("u1", "data")
    assert split_topic("u1/data") is None
    assert split_topic("locowatch/v1/u1/data/more") is None


def test_a_batch_over_many_days_or_with_many_codes_is_split_by_the_sender_and_refused_whole():
    times = T0 + 86_400_000 * np.arange(20)
    codes = tuple(ActiveCode(str(number)) for number in range(1000))
    seconds = (T0 + np.arange(5)).tolist()
    flood = Batch.from_columns(seconds, {}, [CodeReport(time, "control", codes) for time in seconds])
    for batch in (Batch.from_columns(times, {"a": 1}), flood):
        pieces = [decode_body(encoded).batch for _, encoded in encode_pieces(Body(batch))]
        assert len(pieces) > 1
        assert np.concatenate([piece.time_ms for piece in pieces]).tolist() == batch.time_ms.tolist()
    with pytest.raises(OversizeError, match="8 days"):
        decode_body(plain_body("", [20, T0, 86_400_000, *[0] * 18]))
