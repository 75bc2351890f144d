"""Why a message cannot be read."""

from pydantic import ValidationError

from locowatch.model.errors import InputError


class WireError(InputError):
    kind = "malformed"


class OversizeError(WireError):
    kind = "oversize"


class VersionError(WireError):
    """The message may be sound: a newer collector could read it."""

    kind = "unknown_version"


def invalid(what: str, error: ValidationError) -> WireError:
    first = error.errors(include_input=False)[0]
    where = ".".join(str(key)[:40] for key in first["loc"])
    return WireError(f"{what}: {where}: {first['msg']}" if where else f"{what}: {first['msg']}")
