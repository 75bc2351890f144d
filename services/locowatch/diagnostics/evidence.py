"""An alarm's sentence, with the numbers as they stood when it was raised."""

import math
import re
from collections.abc import Callable, Mapping
from string import Formatter

from locowatch.diagnostics.graph import ExpressionError, Frame, Node

_FORMAT = re.compile(r"(\.[0-6]f|word)?")
_WORDS = dict(enumerate(("none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")))


class Evidence:
    def __init__(self, template: str, words: tuple[str, ...], compile_number: Callable[[str], Node]) -> None:
        """`words` are the fields that `render` is given as text; all others are expressions."""
        try:
            pieces = list(Formatter().parse(template))
        except ValueError as error:
            raise ExpressionError(f"{error}; write a field like {{oil_temp_c:.1f}}") from None
        self._parts: list[tuple[str, Node | str | None, str]] = []
        for text, field, spec, conversion in pieces:
            if conversion or not _FORMAT.fullmatch(spec or ""):
                raise ExpressionError(f"{{{field}}} has an unknown format; use :.0f to :.6f, :word or none")
            value = field if field is None or field in words else compile_number(field)
            self._parts.append((text, value, spec or "g"))
        self.nodes = [value for _, value, _ in self._parts if isinstance(value, Node)]

    def render(self, frame: Frame, count: int, member: int, column: int, words: Mapping[str, str]) -> str:
        sentence = []
        for text, value, spec in self._parts:
            sentence.append(text)
            if isinstance(value, Node):
                sentence.append(_write(float(frame.spread(value, count)[member, column]), spec))
            elif value:
                sentence.append(words[value])
        return "".join(sentence)


def _write(figure: float, spec: str) -> str:
    if not math.isfinite(figure):
        return "?"
    if spec == "word":
        return _WORDS.get(round(figure), f"{figure:.0f}")
    return format(figure, "z" + spec)
