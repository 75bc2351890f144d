"""The signal catalogue: what can be measured, in which unit, over which range and how finely."""

from collections.abc import Collection, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from locowatch.model.base import Label, Strict
from locowatch.model.errors import ConfigError
from locowatch.model.fixedpoint import MAX_DECIMALS, MAX_MAGNITUDE
from locowatch.model.yamlfile import load_yaml

SIGNAL_NAME_PATTERN = r"^[a-z][a-z0-9_]{0,63}$"
# Columns and tags that stand beside the signals in tables and history.
RESERVED_NAMES = frozenset({"time", "unit", "class", "depot", "error_codes"})

SignalName = Annotated[str, Field(pattern=SIGNAL_NAME_PATTERN)]


class Signal(Strict):
    """One measured quantity. Its range is what a working sensor can read, not an alarm limit."""

    label: Label
    unit: str = Field("", max_length=16)
    group: Literal["engine", "fuel", "traction", "auxiliary", "motion", "other"] = "other"
    min: float = Field(-MAX_MAGNITUDE, ge=-MAX_MAGNITUDE)
    max: float = Field(MAX_MAGNITUDE, le=MAX_MAGNITUDE)
    resolution: float = Field(0.001, gt=0)
    """Readings are rounded to a multiple of this."""

    @model_validator(mode="after")
    def _check_numbers(self) -> Self:
        if self.min >= self.max:
            raise ValueError("min must be below max")
        if round(self.resolution, MAX_DECIMALS) != self.resolution:
            raise ValueError(f"resolution may have at most {MAX_DECIMALS} decimals")
        return self


class Catalogue(Mapping[str, Signal]):
    """Signals by name, in display order. Compared and hashed by identity, so that it can key a cache."""

    def __init__(self, signals: Mapping[str, Signal]) -> None:
        self._signals = dict(signals)

    def __getitem__(self, name: str) -> Signal:
        return self._signals[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def describe(self, name: str) -> Signal:
        """A signal that only an agent's config declares is kept, under its bare name."""
        return self._signals.get(name) or Signal(label=name, resolution=10**-MAX_DECIMALS)

    def in_order(self, names: Collection[str]) -> list[str]:
        """Those that it lacks come last, by the alphabet."""
        return [name for name in self._signals if name in names] + sorted(set(names) - self._signals.keys())

    def extended(self, own: Mapping[str, Signal]) -> "Catalogue":
        """With a user's signals, which may also replace a built-in range or resolution."""
        if reserved := RESERVED_NAMES.intersection(own):
            raise ConfigError(f"signals: {min(reserved)!r} is a reserved name; choose another")
        return Catalogue({**self._signals, **own}) if own else self


class _CatalogueFile(Strict):
    signals: dict[str, Signal]
    numbered: dict[str, int]


@cache
def builtin_catalogue() -> Catalogue:
    listed = load_yaml(Path(__file__).with_name("signals.yaml"), _CatalogueFile)
    return Catalogue(
        {
            name.format(n=n): signal.model_copy(update={"label": signal.label.format(n=n)})
            for name, signal in listed.signals.items()
            for n in range(1, listed.numbered.get(name, 1) + 1)
        }
    )
