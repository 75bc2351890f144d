"""A register map as read requests, and their answers as readings."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from locowatch.frames.fields import CodeField, ControlCodes, FieldMaker, Keys, SignalField, Slot
from locowatch.frames.readings import Sink
from locowatch.model.modbus_config import BIT_TABLES, RegisterCode, RegisterMap, RegisterSignal, Table
from locowatch.model.signals import Catalogue
from locowatch.model.yamlfile import YamlFile

Entry = TypeVar("Entry", RegisterSignal, RegisterCode)


class Cell(NamedTuple):
    """One field, whose slot counts from its own first register. A coil is a register that holds 0 or 1."""

    device_id: int
    table: Table
    address: int
    length: int
    field: SignalField | CodeField


class Block(NamedTuple):
    """What one request reads."""

    device_id: int
    table: Table
    address: int
    length: int
    cells: tuple[Cell, ...]

    def __str__(self) -> str:
        last = f" to {self.address + self.length - 1}" if self.length > 1 else ""
        return f"{self.table} address {self.address}{last} of device {self.device_id}"

    def apart(self) -> list["Block"]:
        return [Block(*cell[:4], (cell,)) for cell in self.cells]


class RegisterPlan:
    def __init__(self, path: Path, device_id: int, catalogue: Catalogue) -> None:
        file = YamlFile(path)
        self._map = file.validate(RegisterMap)
        self._maker = FieldMaker(catalogue, file.error)
        self._device_id = device_id
        self._slots: dict[tuple[int, Table], list[tuple[Keys, Slot]]] = {}
        self.cells = [
            *(self._cell(("signals", name), entry) for name, entry in self._map.signals.items()),
            *(self._cell(("codes", index), entry) for index, entry in enumerate(self._map.codes)),
        ]
        for slots in self._slots.values():
            self._maker.refuse_overlaps(slots, "a 32-bit number takes two registers")
        self.signals = frozenset(self._map.signals)
        self.blocks = list(self._join(sorted(self.cells, key=lambda cell: cell[:4])))

    def _cell(self, keys: Keys, entry: Entry) -> Cell:
        table, address = entry.place
        word_order = entry.word_order or self._map.word_order
        if entry.size > 2 and not word_order:
            problem = f"a {entry.type} spans registers; set word_order to high_first or low_first"
            raise self._maker.blame(keys, problem)
        if table in BIT_TABLES:
            slot = Slot(0, 2, "big", 0, 1)
        else:
            order = self._map.byte_order
            swap = entry.size > 2 and (word_order == "low_first") == (order == "big")
            slot = Slot(0, entry.size, order, entry.shift, entry.width, swap)
        if entry.no_value is None and slot.bits == 8 * entry.size:
            defaults = {str(name): markers for name, markers in self._map.no_value.items()}
            entry = entry.model_copy(update={"no_value": defaults.get(entry.type)})
        device_id = self._device_id if entry.device_id is None else entry.device_id
        placed = Slot(
            2 * address, 2 * address + slot.stop, slot.order, slot.shift, slot.bits, slot.swap_words
        )
        self._slots.setdefault((device_id, table), []).append((keys, placed))
        field = (
            self._maker.signal(keys, str(keys[-1]), entry, slot, entry.type[0])
            if isinstance(entry, RegisterSignal)
            else self._maker.code(keys, entry, slot, entry.type[0])
        )
        return Cell(device_id, table, address, slot.stop // 2, field)

    def _join(self, cells: Sequence[Cell]) -> Iterator[Block]:
        """A number is never cut between two requests, which could tear a counter."""
        block = Block(*cells[0][:4], (cells[0],))
        for cell in cells[1:]:
            length = max(block.length, cell.address + cell.length - block.address)
            near = cell.address <= block.address + block.length + self._map.max_gap
            if cell[:2] == block[:2] and near and length <= self._map.max_registers:
                block = block._replace(length=length, cells=(*block.cells, cell))
            else:
                yield block
                block = Block(*cell[:4], (cell,))
        yield block


class RegisterDecoder:
    def __init__(self, plan: RegisterPlan, sink: Sink) -> None:
        self._sink = sink
        self._codes = ControlCodes(sum(isinstance(cell.field, CodeField) for cell in plan.cells), sink)

    def feed(self, block: Block, registers: Sequence[int], time_ms: int) -> None:
        data = b"".join(register.to_bytes(2) for register in registers)
        for cell in block.cells:
            own = data[2 * (cell.address - block.address) :]
            if isinstance(cell.field, SignalField):
                cell.field.deliver(own, self._sink, time_ms)
            else:
                self._codes.read([cell.field], own, time_ms)
