"""The one place that reads YAML. Errors name the file, the line, the key and the fix."""

import codecs
import os
import re
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from locowatch.model.base import ID_PATTERN
from locowatch.model.errors import ConfigError

MAX_BYTES = 8 << 20
MAX_DEPTH = 32
# Counted with aliases expanded, which is how a small file can become a huge one.
MAX_VALUES = 1_000_000
# A long text counts as several values.
_CHARS_A_VALUE = 64

Model = TypeVar("Model", bound=BaseModel)

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
_NUMBER = re.compile(r"-?\d{1,18}(\.\d+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NOT_UTF8 = "not UTF-8 text; save the file as UTF-8"
_HINTS = {
    r"^ *\t": "indent with spaces, not tabs",
    r"^```": "remove the ``` lines",
    r"^ *\xa0|[:-]\xa0": "it has no-break spaces, as text copied from a page may; retype them",
}


class YamlFile:
    """A parsed file that remembers where each key stood."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        """With `text`, the path only names it in errors."""
        self.path = path
        self._lines: dict[tuple[str | int, ...], int] = {}
        self._values_left = MAX_VALUES
        self._not_utf8 = False
        self.text = text = self._read_text() if text is None else text
        try:
            self._refuse_excess(text)
            root = yaml.compose(text, _LOADER)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            hints = "".join(
                f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, text, re.MULTILINE)
            )
            raise ConfigError(f"{path}:{line}: not valid YAML: {error.problem}{hints}") from None
        except yaml.YAMLError as error:
            problem = _NOT_UTF8 if self._not_utf8 else f"not valid YAML: {' '.join(str(error).split())}"
            raise ConfigError(f"{path}: {problem}") from None
        self.content: Any = {} if root is None else self._convert(root, ())

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.content, context={"folder": self.path.absolute().parent})
        except ValidationError as error:
            raise ConfigError("\n".join(self._explain(each) for each in error.errors()[:20])) from None

    def error(self, keys: tuple[str | int, ...], problem: str) -> ConfigError:
        """An error that points at a key, for checks that a model cannot make alone."""
        found: tuple[str | int, ...] = ()
        for key in keys:
            # Pydantic's paths also hold the tags of unions, which are not in the file.
            if (*found, key) in self._lines:
                found = (*found, key)
        where = f"{self.path}:{self._lines[found]}" if found else str(self.path)
        dotted = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        return ConfigError(f"{where}: {dotted}: {problem}" if dotted else f"{where}: {problem}")

    def _explain(self, detail: ErrorDetails) -> str:
        keys = detail["loc"]
        problem = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "missing":
            problem = "this key is required; add it"
        elif detail["input"] is None and detail["type"].endswith("_type"):
            problem = "this key has no value; give one, or remove the key"
        elif isinstance(detail["input"], str) and ":\xa0" in detail["input"]:
            problem = "a no-break space follows the colon; retype it"
        elif detail["type"] in ("model_type", "dict_type"):
            problem = "expected 'key: value' lines here"
        elif detail["type"] in ("tuple_type", "list_type"):
            problem = "expected a list here, such as [a, b] or lines that start with '- '"
        elif detail.get("ctx", {}).get("pattern") == ID_PATTERN:
            problem = "use up to 64 letters A-Z, digits, '-' and '_', starting with a letter or digit"
        elif detail["type"] == "float_parsing" and "," in str(detail["input"]):
            problem = f"write {detail['input']!r} with a decimal point and no thousands separator"
        elif unknown := re.match(r"unknown key '([^']*)'", problem):
            keys = (*keys, unknown[1])
        return str(self.error(keys, problem))

    def _read_text(self) -> str:
        try:
            with self.path.open("rb") as file:
                raw = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise ConfigError(f"{self.path}: cannot be read: {error.strerror}") from None
        if len(raw) > MAX_BYTES:
            raise ConfigError(f"{self.path}: larger than {MAX_BYTES >> 20} MiB; split it")
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            return raw.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError:
            # A code page does no harm in a comment. In a key or a value it would be a guess.
            self._not_utf8 = True
            return raw.decode("utf-16" if wide else "utf-8-sig", "replace")

    def _text_of(self, node: yaml.Node) -> str:
        text: str = node.value
        self._values_left -= len(text) // _CHARS_A_VALUE
        if self._not_utf8 and "\ufffd" in text:
            raise ConfigError(f"{self.path}:{node.start_mark.line + 1}: {_NOT_UTF8}")
        return text

    def _refuse_excess(self, text: str) -> None:
        # Composing holds every node, and recurses in C, where running out of stack ends the process.
        depth = 0
        for count, event in enumerate(yaml.parse(text, _LOADER)):
            if count > MAX_VALUES:
                raise ConfigError(f"{self.path}: holds more than {MAX_VALUES:,} keys and values; split it")
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise ConfigError(f"{self.path}: nested more than {MAX_DEPTH} levels deep")

    def _convert(self, node: yaml.Node, keys: tuple[str | int, ...]) -> Any:
        self._lines.setdefault(keys, node.start_mark.line + 1)
        self._values_left -= 1
        if self._values_left < 0 or len(keys) > MAX_DEPTH:
            raise ConfigError(
                f"{self.path}: its aliases expand beyond {MAX_VALUES:,} values or {MAX_DEPTH} levels"
            )
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node, keys)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*keys, index)) for index, item in enumerate(node.value)]
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node.value, str):
                raise self.error(keys, "a key must be plain text")
            key = self._text_of(key_node)
            self._lines[(*keys, key)] = key_node.start_mark.line + 1
            if key in own:
                raise self.error((*keys, key), "this key stands twice; keep one")
            value = self._convert(value_node, (*keys, key))
            if key == "<<" and isinstance(value, dict):
                inherited |= value
            else:
                own[key] = value
        return inherited | own

    def _scalar(self, node: yaml.ScalarNode, keys: tuple[str | int, ...]) -> Any:
        """Text stays text unless nothing is lost, so 0123, 22:00, 1.10 and NO reach the model as typed."""
        text = self._text_of(node)
        if variable := _VARIABLE.fullmatch(text):
            if variable[1] not in os.environ:
                raise self.error(keys, f"the environment variable {variable[1]} is not set")
            return os.environ[variable[1]]
        if node.style:
            return text
        if text in _WORDS:
            return _WORDS[text]
        if _NUMBER.fullmatch(text):
            number = float(text) if "." in text else int(text)
            if str(number) == text:
                return number
        return text


def load_yaml(path: Path, model: type[Model]) -> Model:
    return YamlFile(path).validate(model)
