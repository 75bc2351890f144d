"""Who is told what, and how."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from locowatch.model.alarm import Severity
from locowatch.model.apprise_url import apprise_service
from locowatch.model.base import Id, Strict, suggestion
from locowatch.model.errors import ConfigError
from locowatch.model.fleet import Fleet
from locowatch.model.profiles import find_profile
from locowatch.model.section import Section
from locowatch.model.yamlfile import YamlFile

Kind = Literal["alarm", "maintenance", "fuel_report", "digest"]
ChannelIds = Annotated[tuple[Id, ...], Field(min_length=1)]


def _time_of_day(text: str) -> str:
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text):
        raise ValueError("write a time of day from 00:00 to 23:59, such as 06:30")
    return text.zfill(5)


TimeOfDay = Annotated[str, AfterValidator(_time_of_day)]


class Webhook(Strict):
    url: SecretStr
    secret: SecretStr = Field(min_length=16)
    """The key of the signature."""

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        text = url.get_secret_value()
        try:
            parts = urlsplit(text)
            usable = re.fullmatch(r"https?://[!-~]+", text) and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise ValueError("write an http:// or https:// address, in ASCII and without spaces")
        return url


class Channel(Strict):
    id: Id
    url: SecretStr | None = None
    """An Apprise URL, for mail, SMS, Telegram, Teams and the rest."""
    webhook: Webhook | None = None

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if (self.url is None) == (self.webhook is None):
            raise ValueError("give either 'url' or 'webhook'")
        return self


class QuietHours(Strict):
    """By the clock of the depot that a notice is about."""

    start: TimeOfDay
    end: TimeOfDay
    let_through: Literal["warning", "critical", "nothing"] = "critical"
    """The lowest severity that does not wait."""

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.start == self.end:
            raise ValueError("start and end must differ")
        return self


class Escalation(Strict):
    after_minutes: int = Field(ge=1, le=7 * 24 * 60)
    """Counted from the route's first message."""
    to: ChannelIds


class Route(Strict):
    """A filter that is left out lets everything through."""

    to: ChannelIds
    kinds: tuple[Kind, ...] = ()
    depots: tuple[Id, ...] = ()
    classes: tuple[str, ...] = ()
    min_severity: Severity = "advisory"
    group_seconds: int = Field(30, ge=0, le=3600)
    """How long a notice that is not critical waits for others, to leave with them as one message."""
    quiet_hours: QuietHours | None = None
    escalate: tuple[Escalation, ...] = ()
    """Who is told of an alarm that nobody acknowledges."""


class NotifyConfig(Section):
    channels: tuple[Channel, ...] = Field((), max_length=100)
    routes: tuple[Route, ...] = ()
    """Left out, every channel is told everything."""
    digest_at: TimeOfDay | None = None
    """When each depot's daily digest is written, by its own clock. Left out, there is none."""

    def check(self, fleet: Fleet, file: YamlFile) -> None:
        def error(problem: str, *keys: str | int) -> ConfigError:
            return file.error(("notifications", *keys), problem)

        def check_known(what: str, names: Iterable[str], known: Collection[str], *keys: str | int) -> None:
            for name in names:
                if name not in known:
                    hint = suggestion(name, known) if known else "add it under 'channels'"
                    raise error(f"unknown {what} {name!r}; {hint}", "routes", *keys)

        ids: set[str] = set()
        for index, channel in enumerate(self.channels):
            if channel.id in ids:
                raise error(f"{channel.id!r} stands twice", "channels", index, "id")
            ids.add(channel.id)
            if channel.url is not None and apprise_service(channel.url.get_secret_value()) is None:
                problem = "Apprise cannot use this URL: its scheme is unknown, or a part is missing or wrong"
                raise error(problem, "channels", index, "url")
        for index, route in enumerate(self.routes):
            check_known("channel", route.to, ids, index, "to")
            check_known("depot", route.depots, fleet.depots, index, "depots")
            for number, step in enumerate(route.escalate):
                check_known("channel", step.to, ids, index, "escalate", number, "to")
            for name in route.classes:
                try:
                    find_profile(name, fleet.profiles)
                except ConfigError as unknown:
                    raise error(str(unknown), "routes", index, "classes") from None
