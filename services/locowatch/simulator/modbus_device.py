"""A pymodbus server whose registers follow a register map."""

import asyncio
import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from pymodbus import FramerType
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from locowatch.frames.modbus import RegisterPlan
from locowatch.model.transport_config import TcpServer
from locowatch.simulator.outlets import LOOPBACK, Terminal

_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


class ModbusDevice:
    """Read it at `address`, or with `serial` at `device`."""

    def __init__(self, plan: RegisterPlan, *, serial: bool = False, rtu: bool = False) -> None:
        self.words: Mapping[tuple[int, str, int], int] = {}
        self._terminals = [Terminal(), Terminal()] if serial else []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="modbus-device", daemon=True)
        self._thread.start()
        devices = [self._device(plan, each) for each in {block.device_id for block in plan.blocks}]
        self._server = asyncio.run_coroutine_threadsafe(self._listen(devices, rtu), self._loop).result()

    @property
    def device(self) -> str:
        return self._terminals[1].device

    @property
    def address(self) -> TcpServer:
        listening = self._server.transport
        assert isinstance(listening, asyncio.Server)
        return TcpServer(host=LOOPBACK, port=listening.sockets[0].getsockname()[1])

    def close(self) -> None:
        ending = self._server.shutdown()  # type: ignore[no-untyped-call]
        asyncio.run_coroutine_threadsafe(ending, self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        for terminal in self._terminals:
            terminal.close()

    async def _listen(self, devices: list[SimDevice], rtu: bool) -> ModbusSerialServer | ModbusTcpServer:
        server: ModbusSerialServer | ModbusTcpServer
        if self._terminals:
            # Both ends open a port by its name, so two pseudo-terminals are joined as by a cable.
            for near, far in (self._terminals, self._terminals[::-1]):
                self._loop.add_reader(near.descriptor, _pass_on, near, far)
            server = ModbusSerialServer(devices, port=self._terminals[0].device)
        else:
            framer = FramerType.RTU if rtu else FramerType.SOCKET
            server = ModbusTcpServer(devices, address=(LOOPBACK, 0), framer=framer)
        await server.serve_forever(background=True)
        return server

    def _device(self, plan: RegisterPlan, device_id: int) -> SimDevice:
        def table(name: str) -> list[SimData]:
            count = max((each.address + each.length for each in plan.blocks if each.table == name), default=1)
            if name in ("coil", "discrete"):
                return [SimData(0, values=[False] * (count + -count % 16), datatype=DataType.BITS)]
            return [SimData(0, count=count, datatype=DataType.REGISTERS)]

        tables = (table("coil"), table("discrete"), table("holding"), table("input"))
        return SimDevice(device_id, tables, action=partial(self._refresh, device_id))

    async def _refresh(
        self,
        device_id: int,
        function: int,
        start: int,
        address: int,
        count: int,
        memory: list[int],
        _: object,
    ) -> ExcCodes | None:
        if function not in _TABLES:
            return ExcCodes.ILLEGAL_FUNCTION
        words, table = self.words, _TABLES[function]
        if function > 2:
            for at in range(address, address + count):
                memory[at - start] = words.get((device_id, table, at), 0)
        else:
            # pymodbus keeps sixteen coils in a word, and counts the words.
            for at in range(address // 16, address // 16 + count):
                bits = (words.get((device_id, table, 16 * at + bit), 0) << bit for bit in range(16))
                memory[at - start] = sum(bits)
        return None


def _pass_on(near: Terminal, far: Terminal) -> None:
    with suppress(BlockingIOError):
        far.send(os.read(near.descriptor, 4096))
