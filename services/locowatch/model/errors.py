"""Errors that a user can act on. The command line prints them without a traceback."""


class LocowatchError(Exception):
    """The message names the cause and, where there is one, the fix."""


class ConfigError(LocowatchError):
    """A configuration, profile, mapping or rule file cannot be used."""


class InputError(LocowatchError):
    """A recording, message or argument cannot be used."""
