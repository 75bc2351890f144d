"""A user's DBC, read by cantools, and a choice of its signals, as fields ready to decode."""

import logging
import re
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from locowatch.frames.fields import CodeField, FieldMaker, Keys, SignalField, Slot
from locowatch.model.base import suggestion
from locowatch.model.dbc_config import DbcChoice, DbcMapping, DbcOptions, DbcReference, DbcSignal
from locowatch.model.errors import ConfigError
from locowatch.model.signals import RESERVED_NAMES, SIGNAL_NAME_PATTERN, Catalogue, Signal, builtin_catalogue
from locowatch.model.yamlfile import YamlFile

log = logging.getLogger(__name__)

MAX_DBC_BYTES = 32 << 20
_NULL_ADDRESS = 254
# Where a DBC has two SPNs of one signal, the first listed is preferred.
_SPNS = {
    "engine_speed_rpm": (190,),
    "engine_load_pct": (92,),
    "engine_hours_h": (247,),
    "coolant_temp_c": (110,),
    "aux_coolant_temp_c": (52, 1212),
    "coolant_pressure_kpa": (109,),
    "oil_temp_c": (175,),
    "oil_pressure_kpa": (100,),
    "boost_pressure_kpa": (102,),
    "exhaust_temp_c": (173, 2433),
    "fuel_rate_lph": (183,),
    "fuel_total_l": (5054, 250),
    "fuel_level_pct": (96,),
    "fuel_temp_c": (174,),
    "battery_voltage_v": (168, 158),
    "speed_kmh": (84, 517, 1624),
    "latitude_deg": (584,),
    "longitude_deg": (585,),
    "altitude_m": (580,),
    "ambient_temp_c": (171,),
}
_BY_SPN = {spn: (name, rank) for name, spns in _SPNS.items() for rank, spn in enumerate(spns)}


def pgn_of(identifier: int) -> int:
    pgn = identifier >> 8 & 0x3FFFF
    return pgn if pgn & 0xF000 == 0xF000 else pgn & 0x3FF00


class Wanted(NamedTuple):
    field: SignalField | CodeField
    selectors: tuple[tuple[Slot, frozenset[int]], ...]
    """The multiplexers, and the values at which the field is in the frame."""
    address: int | None
    rank: int = 0


@dataclass
class Message:
    identifier: int
    extended: bool
    j1939: bool
    size: int
    wanted: list[Wanted] = field(default_factory=list)


class DbcPlan:
    """With no catalogue and no choice of signals, those not recognised keep their DBC names and units."""

    def __init__(self, options: DbcOptions, catalogue: Catalogue | None = None) -> None:
        self._options = options
        self._open_ended = catalogue is None
        self._maker = FieldMaker(builtin_catalogue() if catalogue is None else catalogue, _blame_inline)
        choice: DbcChoice = options
        if options.mapping:
            if options.signals or options.codes:
                raise _blame_inline(("mapping",), "keep signals and codes either here or in that file")
            file = YamlFile(options.mapping)
            choice, self._maker.blame = file.validate(DbcMapping), file.error
        database = _load(options.dbc)
        self._messages: dict[str, Message] = {}
        self._addresses: dict[int, set[int]] = {}
        for each in database.messages:
            self._addresses.setdefault(pgn_of(each.frame_id), set()).add(each.frame_id & 0xFF)
        pairs = [(message, signal) for message in database.messages for signal in message.signals]
        for name, entry in choice.signals.items():
            keys: Keys = ("signals", name)
            self._add_signal(keys, name, entry, *self._find(keys, entry, pairs))
        if not choice.signals:
            self._recognise(pairs)
        for index, code in enumerate(choice.codes):
            message, signal = self._find(("codes", index), code, pairs)
            made = self._maker.code(("codes", index), code, _slot(signal), _kind(signal))
            if self._is_j1939(message) and code.no_value is None:
                # A field of flags may rightly have most of its bits set.
                all_flags = made.slot.bits > 2 and made.flags
                made = replace(made, no_value=(made.slot.mask,) if all_flags else _invalid(made.slot))
            self._want(made, message, signal, code)
        self.messages = list(self._messages.values())
        if not self.messages:
            raise ConfigError(
                f"{options.dbc}: no signal is known by its name or SPN; "
                "choose some, as in `signals: {engine_speed_rpm: EngineSpeed}`"
            )
        fields = [each.field for message in self.messages for each in message.wanted]
        self.signals = frozenset(each.name for each in fields if isinstance(each, SignalField))
        self.code_count = len(choice.codes)

    def _find(self, keys: Keys, entry: DbcReference, pairs: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        found = [pair for pair in pairs if entry.signal in (pair[1].name, f"{pair[0].name}.{pair[1].name}")]
        if len(found) > 1:
            spelt = " or ".join(f"{message.name}.{signal.name}" for message, signal in found[:4])
            raise self._maker.blame(keys, f"several messages have {entry.signal!r}; write {spelt}")
        if not found:
            names = {signal.name.lower(): signal.name for _, signal in pairs}
            hint = suggestion(entry.signal.rpartition(".")[2], names)
            hint = re.sub(r"\w+", lambda word: names.get(word[0], word[0]), hint)
            raise self._maker.blame(keys, f"{self._options.dbc.name} has no signal {entry.signal!r}; {hint}")
        if entry.address is not None and not self._is_j1939(found[0][0]):
            raise self._maker.blame(keys, "only J1939 has addresses; remove it, or set `protocol: j1939`")
        return found[0]

    def _recognise(self, pairs: list[tuple[Any, Any]]) -> None:
        known, taken = self._maker.catalogue, set()
        for message, signal in pairs:
            name, rank = _BY_SPN.get(signal.spn, (_snake_case(signal.name), 0))
            if name not in known:
                if name in taken or name in RESERVED_NAMES:
                    name = _snake_case(f"{message.name}_{signal.name}")
                if not self._open_ended or not re.fullmatch(SIGNAL_NAME_PATTERN, name):
                    continue
                taken.add(name)
            try:
                self._add_signal((signal.name,), name, DbcSignal(signal=signal.name), message, signal, rank)
            except ConfigError as error:
                log.warning("%s: left out %s", self._options.dbc, error)

    def _add_signal(
        self, keys: Keys, name: str, entry: DbcSignal, message: Any, signal: Any, rank: int = 0
    ) -> None:
        maker = self._maker
        if self._open_ended and name not in maker.catalogue:
            maker = FieldMaker(Catalogue({name: Signal(label=name)}), maker.blame)
        if not signal.scale:
            raise maker.blame(keys, f"the DBC gives {signal.name} a factor of 0; correct it there")
        joined = {
            "scale": signal.scale * entry.scale,
            "offset": signal.offset * entry.scale + entry.offset,
            "unit": entry.unit or (signal.unit or "").strip(" -"),
        }
        made = maker.signal(keys, name, entry.model_copy(update=joined), _slot(signal), _kind(signal))
        if self._is_j1939(message) and made.kind == "u" and entry.no_value is None:
            made = replace(
                made, no_value=_invalid(made.slot), error_value=made.error_value or _error(made.slot)
            )
        self._want(made, message, signal, entry, rank)

    def _want(
        self, made: SignalField | CodeField, message: Any, signal: Any, entry: DbcReference, rank: int = 0
    ) -> None:
        selectors: list[tuple[Slot, frozenset[int]]] = []
        while signal.multiplexer_signal and len(selectors) < len(message.signals):
            values = frozenset(signal.multiplexer_ids or ())
            signal = message.get_signal_by_name(signal.multiplexer_signal)
            selectors.append((_slot(signal), values))
        j1939, address = self._is_j1939(message), entry.address
        if j1939 and address is None and message.frame_id & 0xFF < _NULL_ADDRESS:
            # The same proprietary PGN has another layout at another address.
            pgn = pgn_of(message.frame_id)
            if pgn >> 8 & 0xFF in (0xEF, 0xFF) or len(self._addresses[pgn]) > 1:
                address = message.frame_id & 0xFF
        own = Message(message.frame_id, message.is_extended_frame, j1939, message.length)
        self._messages.setdefault(message.name, own).wanted.append(Wanted(made, (*selectors,), address, rank))

    def _is_j1939(self, message: Any) -> bool:
        return bool(message.is_extended_frame) and (self._options.protocol or message.protocol) == "j1939"


def _blame_inline(keys: Keys, problem: str) -> ConfigError:
    return ConfigError(f"{'.'.join(map(str, keys))}: {problem}")


def _load(path: Path) -> Any:
    # cantools imports python-can, which must come in without its MF4 support.
    import_module("locowatch.frames.python_can")
    import cantools

    try:
        with path.open("rb") as file:
            raw = file.read(MAX_DBC_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_DBC_BYTES:
        raise ConfigError(f"{path}: larger than {MAX_DBC_BYTES >> 20} MiB; keep only the messages you need")
    try:
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    try:
        # Makers' files often have overlaps in messages that nobody reads.
        return cantools.database.load_string(text, "dbc", strict=False)
    except Exception as error:  # noqa: BLE001 - cantools' boundary: it raises all sorts at a damaged file
        raise ConfigError(f"{path}: not a valid DBC file: {' '.join(str(error).split())[:200]}") from None


def _slot(signal: Any) -> Slot:
    byte, bit = divmod(signal.start, 8)
    if signal.byte_order == "little_endian":
        return Slot(byte, byte + (bit + signal.length + 7) // 8, "little", bit, signal.length)
    reach = 7 - bit + signal.length
    return Slot(byte, byte + (reach + 7) // 8, "big", -reach % 8, signal.length)


def _kind(signal: Any) -> str:
    return "f" if signal.is_float and signal.length in (32, 64) else "i" if signal.is_signed else "u"


def _invalid(slot: Slot) -> range:
    """J1939's reserved, error and "not available" values."""
    first = max(2, slot.mask - 1) if slot.bits % 8 else 0xFB << slot.bits - 8
    return range(first, slot.mask + 1)


def _error(slot: Slot) -> range:
    if slot.bits % 8:
        return _invalid(slot)[:1]
    return range(0xFE << slot.bits - 8, 0xFF << slot.bits - 8)


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])", "_", name).lower().strip("_")
