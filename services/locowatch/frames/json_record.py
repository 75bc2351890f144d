"""The JSON records of another maker's gateway, as readings."""

from pathlib import Path

from pydantic import ValidationError

from locowatch.frames.fields import FieldMaker
from locowatch.frames.readings import Sink
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, CodeReport
from locowatch.model.json_record import MAX_RECORD_BYTES, JsonMapping, JsonRecord
from locowatch.model.signals import Catalogue
from locowatch.model.times import to_ms
from locowatch.model.validation import SENSOR_ERROR
from locowatch.model.yamlfile import YamlFile

# Per signal: its key in a record, and the scale and offset to its own unit.
KeyMap = dict[str, tuple[str, float, float]]


def load_keys(mapping: Path | None, catalogue: Catalogue) -> KeyMap:
    if mapping is None:
        return {name: (name, 1.0, 0.0) for name in catalogue}
    file = YamlFile(mapping)
    maker = FieldMaker(catalogue, file.error)
    return {
        name: (entry.key, *maker.conversion(("signals", name), name, entry))
        for name, entry in file.validate(JsonMapping).signals.items()
    }


class JsonDecoder:
    def __init__(
        self, mapping: Path | None, catalogue: Catalogue, max_age_seconds: float | None, sink: Sink
    ) -> None:
        self._keys = load_keys(mapping, catalogue)
        self.mapped = frozenset(self._keys if mapping else ())
        self._max_age_ms = max_age_seconds and max_age_seconds * 1000
        self._sink = sink

    def feed(self, payload: bytes, time_ms: int, utc_ms: int) -> str | None:
        """`utc_ms` is the time now. Returns what the gateway's maker should put right, if anything."""
        if len(payload) > MAX_RECORD_BYTES:
            return self._refuse("JSON record too large", f"the limit is {MAX_RECORD_BYTES:,} bytes")
        try:
            record = JsonRecord.model_validate_json(payload)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, first["loc"][:2])) or "record"
            return self._refuse("invalid JSON record", f"{where}: {first['msg']}")
        if record.time and self._max_age_ms and (age_ms := utc_ms - to_ms(record.time)) > self._max_age_ms:
            detail = f"{age_ms / 1000:,.0f} s old; check the gateway's clock, or max_age_seconds"
            return self._refuse("late JSON record", detail)
        for name, (key, scale, offset) in self._keys.items():
            if (value := record.values.get(key)) is not None:
                self._sink.reading(
                    time_ms, name, SENSOR_ERROR if value == "error" else value * scale + offset
                )
            elif key in record.values:
                self._sink.reject(f"{name}: not available")
        if record.codes is not None:
            codes = tuple(map(ActiveCode, sorted(set(record.codes))))
            self._sink.codes(CodeReport(time_ms, CONTROL_SOURCE, codes))
        # A mapping leaves keys out on purpose.
        if not self.mapped and (unknown := record.values.keys() - self._keys.keys()):
            self._sink.reject("unknown key in a JSON record", len(unknown))
            return f"the key {min(unknown)!r} is left out; map it, or declare it under `signals`"
        return None

    def _refuse(self, reason: str, detail: str) -> str:
        self._sink.reject(reason)
        return f"{reason}: {detail}"
