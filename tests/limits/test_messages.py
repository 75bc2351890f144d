import threading
import time
import zlib
from contextlib import closing, suppress
from itertools import count

import numpy as np

from locowatch.model.batch import Batch
from locowatch.model.times import format_iso
from locowatch.wire.messages import Envelope
from locowatch.wire.topics import topic
from tests.limits.bombs import MIB
from tests.support.depot import SPOOL, data_message
from tests.support.mqtt import BareClient, header
from tests.support.processes import wait_for
from tests.support.system import password_of


def signed_in(system, unit):
    client = BareClient(system.broker_port)
    assert client.connect(unit, password_of(unit), client_id=unit)
    return closing(client)


def rows(start_ms, seconds, **readings):
    values = np.array([[value] * seconds for value in readings.values()], dtype=float)
    return Batch(start_ms + 1000 * np.arange(seconds), tuple(readings), values)


def test_oversize_and_highly_compressed_messages_reach_the_quarantine(either_server):
    system = either_server
    messages = [
        ("data", Envelope("a" * 16, 1, 1, zlib.compress(bytes(100 * MIB))).encode(), "inflates to more than"),
        ("data", Envelope("b" * 16, 1, 1, bytes(500_000)).encode(), "larger than 256000 bytes"),
        ("status", b" " * 500_000, "larger than 64000 bytes"),
        ("status", b'{"x":' + b"[" * 60_000, "recursion limit"),
    ]

    def all_refused():
        reasons = " ".join(each["reason"] for each in system.items("/quarantine"))
        waiting = [each for each in messages if each[2] not in reasons]
        # Again, as an agent would: the collector may not have subscribed yet.
        for channel, payload, _ in waiting:
            client.publish(topic("noisy", channel), payload)
        return not waiting

    with signed_in(system, "noisy") as client:
        wait_for(all_refused, "the quarantine")


def test_a_packet_of_200_mib_ends_the_connection(either_server):
    with signed_in(either_server, "noisy") as client:
        client.send(header(0x30, 200 * MIB))
        assert len(client.until_closed()) < 10


def test_one_units_flood_holds_up_neither_the_data_nor_the_alarm_of_another(either_server):
    system, stop = either_server, threading.Event()
    start_ms = int(time.time() - 600) * 1000
    body = Envelope.decode(data_message(1, rows(start_ms, 500, speed_kmh=40)).payload).body
    junk = bytes(200_000)

    def flood():
        with signed_in(system, "noisy") as client, suppress(OSError):
            for sequence in count(1):
                client.publish(topic("noisy", "data"), Envelope(SPOOL, sequence, sequence, body).encode())
                client.publish(topic("noisy", "data"), junk)
                if stop.is_set():
                    return

    hot = data_message(1, rows(start_ms, 120, engine_speed_rpm=1500, coolant_temp_c=115)).payload

    def alarm_raised():
        client.publish(topic("u1", "data"), hot)
        return "LW-101" in {each["code"] for each in system.items("/alarms", unit="u1")}

    flooding = threading.Thread(target=flood)
    flooding.start()
    try:
        wait_for(lambda: system.metric("quarantined_total") > 300, "the flood")
        with signed_in(system, "u1") as client:
            wait_for(alarm_raised, "the other unit's alarm")
        assert flooding.is_alive()
        assert system.metric("intake_bytes") <= 8 * MIB
    finally:
        stop.set()
        flooding.join()
    series = system.get("/locomotives/u1/series", signals="coolant_temp_c", start=format_iso(start_ms))
    assert sum(series["signals"]["coolant_temp_c"]["count"]) == 120
    assert len(system.items("/quarantine")) <= 20
