"""Literal bytes first, since a pymodbus client's and server's offsets could cancel."""

import asyncio
import os
import select
import socket
import threading
from contextlib import closing, contextmanager

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from locowatch.frames.modbus import RegisterPlan
from locowatch.model.signals import builtin_catalogue
from locowatch.simulator.modbus_device import ModbusDevice
from locowatch.simulator.moments import Moment
from locowatch.simulator.outlets import Terminal
from locowatch.simulator.protocols import registers
from tests.support.processes import free_port, wait_for
from tests.support.sources import reading, written

ONE = "signals: {oil_temp_c: {register: 40001, type: i16, scale: 0.1}}"


def source(folder, text, **keys):
    return {"type": "modbus", "mapping": str(written(folder, text)), "poll_seconds": 0.05} | keys


def tcp(port):
    return {"host": "127.0.0.1", "port": port}


@contextmanager
def pymodbus_server(port, values):
    async def listen():
        data = SimData(0, values=values, datatype=DataType.REGISTERS)
        server = ModbusTcpServer(SimDevice(1, data), address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        return server

    with closing(asyncio.new_event_loop()) as loop:
        server = loop.run_until_complete(listen())
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            yield
        finally:
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()


def test_register_40001_is_address_0_on_tcp(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        config = source(tmp_path, ONE, tcp=tcp(listener.getsockname()[1]), device_id=7, timeout_seconds=20)
        with reading(tmp_path, config) as (_, notes), listener.accept()[0] as device:
            request = device.recv(100)
            assert request[2:] == bytes.fromhex("0000 0006 07 03 0000 0001")
            device.sendall(request[:2] + bytes.fromhex("0000 0005 07 03 02 ff9c"))
            assert wait_for(lambda: notes.latest) == {"oil_temp_c": -10}


def test_rtu_bytes_and_a_damaged_answer(tmp_path):
    def request():
        assert select.select([line.descriptor], [], [], 60)[0]
        return os.read(line.descriptor, 100)

    with closing(Terminal()) as line:
        config = source(tmp_path, ONE, serial={"device": line.device, "baud": 19200})
        with reading(tmp_path, config) as (poller, notes):
            assert request() == bytes.fromhex("01 03 0000 0001 840a")
            line.send(bytes.fromhex("01 03 02 0002 7984"))
            assert "check device_id, baud" in wait_for(lambda: poller.health().problem)
            while not notes.readings:
                request()
                line.send(bytes.fromhex("01 03 02 0001 7984"))
            assert {value for _, _, value in notes.readings} == {0.1}


def test_it_waits_for_a_server_and_outlives_its_restart(tmp_path):
    port = free_port()
    with reading(tmp_path, source(tmp_path, ONE, tcp=tcp(port))) as (poller, notes):
        assert "connection refused" in wait_for(lambda: poller.health().problem)
        for raw in (900, 910):
            wait_for(lambda: poller.health().state == "down")
            with pymodbus_server(port, [raw]):
                wait_for(lambda raw=raw: notes.latest == {"oil_temp_c": raw / 10})
                assert (poller.health().state, poller.health().problem) == ("ok", None)


def test_one_wrong_address_costs_only_its_own_signal(tmp_path):
    port = free_port()
    text = "signals: {oil_temp_c: {address: 1}, coolant_temp_c: {address: 2}}"
    with (
        pymodbus_server(port, [1, 92]),
        reading(tmp_path, source(tmp_path, text, tcp=tcp(port))) as (poller, notes),
    ):
        assert wait_for(lambda: notes.latest) == {"oil_temp_c": 92}
        wait_for(lambda: "holding address 2 of device 1: no such address" in (poller.health().problem or ""))


@pytest.mark.parametrize("kind", ["serial", "rtu_over_tcp"])
def test_every_table_and_a_second_device(tmp_path, kind):
    text = """
    signals: {oil_temp_c: {register: 30007}, speed_kmh: {register: 40001, device_id: 2}}
    codes: [{address: 17, table: coil, flags: {0: "846"}}, {register: 10003, flags: {0: "227"}}]
    """
    plan = RegisterPlan(written(tmp_path, text), 1, builtin_catalogue())
    with closing(ModbusDevice(plan, serial=kind == "serial", rtu=True)) as device:
        device.words = registers(plan, Moment(0, {"oil_temp_c": 92, "speed_kmh": 61}, ("846", "227")))
        if kind == "serial":
            keys = {"serial": {"device": device.device, "baud": 115200}}
        else:
            keys = {"tcp": tcp(device.address.port), "rtu_over_tcp": True}
        with reading(tmp_path, source(tmp_path, text, **keys)) as (_, notes):
            wait_for(lambda: notes.latest == {"oil_temp_c": 92, "speed_kmh": 61}, timeout=20)
            assert notes.reports[-1] == ("control", ["227", "846"])


def test_a_dead_device_does_not_silence_its_neighbour(tmp_path):
    text = "signals: {oil_temp_c: {address: 0}, speed_kmh: {address: 0, device_id: 0x02}}"
    with closing(Terminal()) as line:
        config = source(tmp_path, text, serial={"device": line.device, "baud": 19200}, timeout_seconds=0.5)
        with reading(tmp_path, config) as (poller, notes):
            while len(notes.readings) < 3:
                if select.select([line.descriptor], [], [], 0.1)[0] and os.read(line.descriptor, 99)[0] == 1:
                    line.send(bytes.fromhex("01 03 02 0001 7984"))
            assert notes.latest == {"oil_temp_c": 1}
            assert "of device 2" in wait_for(lambda: poller.health().problem)
