"""The base of every configuration model, and the field types that they share."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

# An id is a topic level, a user name, a folder name and a tag, so it holds nothing that any of them escapes.
ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The tail of an error message: the nearest choice, or else the choices."""
    names = sorted(choices)
    if close := get_close_matches(word.lower(), names, n=1):
        return f"did you mean {close[0]!r}?"
    return "choose from " + ", ".join(names[:30]) + (" …" if len(names) > 30 else "")


class Strict(BaseModel):
    """Refuses unknown keys, so that a misspelt one never falls back to a default."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        populate_by_name=True,
        use_attribute_docstrings=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key in given:
            if key not in fields and key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}; {suggestion(str(key), fields)}")
        # A section whose lines are all commented out reads as null, and means "the defaults".
        return {
            key: _as_listed(value, fields[key].annotation) if key in fields else value
            for key, value in given.items()
            if value is not None
            or key not in fields
            or not _is_section(fields[key].default, fields[key].default_factory)
        }


def _as_listed(value: Any, annotation: object) -> Any:
    """A keyword may be typed in any case, and a version in quotes."""
    if isinstance(value, str) and get_origin(annotation) is Literal and value not in get_args(annotation):
        return next((each for each in get_args(annotation) if str(each).lower() == value.lower()), value)
    return value


def _is_section(default: object, factory: object) -> bool:
    return factory is not None or isinstance(default, BaseModel | tuple | list | dict)


def short_for(key: str) -> BeforeValidator:
    """Lets a bare text stand for a section that holds only this key."""
    return BeforeValidator(lambda given: {key: given} if isinstance(given, str) else given)


def one_or_many(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def beside_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name!r}; use an IANA name such as Europe/Vilnius") from None
    return name


def _hexadecimal(value: Any) -> Any:
    if isinstance(value, str) and value.lower().startswith("0x"):
        return int(value, 16)
    return value


Id = Annotated[str, Field(pattern=ID_PATTERN)]
Label = Annotated[str, Field(min_length=1, max_length=120)]
Port = Annotated[int, Field(ge=1, le=65535)]
# Relative to the file that names it.
ConfigPath = Annotated[Path, AfterValidator(beside_file)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]
# Decimal, or hexadecimal as 0x1F.
Integer = Annotated[int, BeforeValidator(_hexadecimal)]
