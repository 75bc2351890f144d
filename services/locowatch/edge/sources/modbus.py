"""Polls Modbus devices through pymodbus. It sends only the four read functions."""

import logging
import threading
import time
from contextlib import closing

from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from locowatch.edge.sources.base import SILENT_AFTER_S, Source
from locowatch.edge.sources.lines import connect, open_serial
from locowatch.edge.sources.meter import Meter
from locowatch.frames.modbus import Block, RegisterDecoder, RegisterPlan
from locowatch.model.errors import InputError
from locowatch.model.modbus_config import BIT_TABLES
from locowatch.model.signals import Catalogue
from locowatch.model.source_config import ModbusSource
from locowatch.model.transport_config import SerialPort, TcpServer

Client = ModbusSerialClient | ModbusTcpClient

_READS = {
    "coil": (1, "read_coils"),
    "discrete": (2, "read_discrete_inputs"),
    "holding": (3, "read_holding_registers"),
    "input": (4, "read_input_registers"),
}
_NO_SUCH_ADDRESS = 2
_REFUSALS = {
    1: "the device has no such table; try input in place of holding, or the reverse",
    _NO_SUCH_ADDRESS: "no such address; register 40001 is address 0",
    3: "it refuses the request's size; lower max_registers",
    4: "the device reports a failure",
    6: "the device is busy",
    10: "the gateway has no path to it; check device_id",
    11: "it does not answer the gateway; check device_id",
}
# A device that does not answer costs a time-out, during which the others on its line are not read.
_REST_S = 5.0

# It logs every failed request; `keep_reading` says it once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class ModbusPoller(Source):
    def __init__(self, config: ModbusSource, catalogue: Catalogue) -> None:
        super().__init__(config, config.line)
        self._config = config
        self._plan = RegisterPlan(config.mapping, config.device_id, catalogue)
        self._decoder = RegisterDecoder(self._plan, self.meter)
        self._blocks = self._plan.blocks
        self._resting: dict[int, tuple[float, str]] = {}
        self.signals = self._plan.signals
        self.silent_after_s = max(SILENT_AFTER_S, 3 * config.poll_seconds)

    def read(self, meter: Meter, stop: threading.Event) -> None:
        period_s = self._config.poll_seconds
        self._blocks = self._plan.blocks
        with closing(self._open()) as client:
            due = time.monotonic()
            while not stop.wait(due - time.monotonic()):
                self._poll(client, meter, stop)
                due = max(due + period_s, time.monotonic())

    def _open(self) -> Client:
        """pymodbus would open the line itself, but only logs why it could not."""
        config, line = self._config, self._config.line
        timeout_s = config.timeout_seconds
        if isinstance(line, SerialPort):
            serial = ModbusSerialClient(
                line.device,
                baudrate=line.baud,
                bytesize=line.data_bits,
                parity=line.parity[0].upper(),
                stopbits=line.stop_bits,
                timeout=timeout_s,
                retries=0,
            )
            serial.socket = open_serial(line, timeout_s)
            return serial
        assert isinstance(line, TcpServer)
        framer = FramerType.RTU if config.rtu_over_tcp else FramerType.SOCKET
        client = ModbusTcpClient(line.host, port=line.port, framer=framer, timeout=timeout_s, retries=0)
        client.socket = connect(line)
        return client

    def _poll(self, client: Client, meter: Meter, stop: threading.Event) -> None:
        now = time.monotonic()
        self._resting = {device: rest for device, rest in self._resting.items() if rest[0] > now}
        problems = [problem for _, problem in self._resting.values()]
        blocks: list[Block] = []
        for block in self._blocks:
            if stop.is_set():
                return
            answer = None if block.device_id in self._resting else self._ask(client, block)
            if answer == _NO_SUCH_ADDRESS and len(block.cells) > 1:
                # One wrong address must not cost its neighbours, and the problem should name it.
                blocks += block.apart()
            else:
                blocks.append(block)
            if isinstance(answer, list):
                with meter as time_ms:
                    self._decoder.feed(block, answer, time_ms)
            elif answer is not None:
                problems.append(f"{block}: {_REFUSALS.get(answer, f'refused with exception {answer}')}")
                with meter:
                    meter.reject("Modbus request refused")
        self._blocks, self.warning = blocks, next(iter(problems), None)

    def _ask(self, client: Client, block: Block) -> list[int] | int | None:
        """The registers, or the number of the device's refusal, or None if it did not answer."""
        function, method = _READS[block.table]
        try:
            answer = getattr(client, method)(block.address, count=block.length, device_id=block.device_id)
            if answer.isError():
                return int(answer.exception_code)
            values = answer.bits[: block.length] if block.table in BIT_TABLES else answer.registers
            if answer.function_code == function and len(values) == block.length:
                return [int(value) for value in values]
        except (ConnectionException, OSError) as error:
            raise InputError(f"{self._config.line}: the connection was lost") from error
        except ModbusException:
            pass
        hint = "baud, parity and the A and B wires" if self._config.serial else "rtu_over_tcp"
        problem = f"no valid answer for {block}; check device_id, {hint}"
        if {each.device_id for each in self._blocks} <= {block.device_id, *self._resting}:
            self._resting.clear()
            raise InputError(problem)
        self._resting[block.device_id] = (time.monotonic() + _REST_S, problem)
        # An RTU answer does not name its request, so a late one must not meet the next.
        client.close()  # type: ignore[no-untyped-call]
        client.socket = self._open().socket
        return None
