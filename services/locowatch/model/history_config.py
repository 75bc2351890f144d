"""Where the time series are kept."""

import re
from typing import Self

from pydantic import ConfigDict, Field, SecretStr, field_validator, model_validator

from locowatch.model.base import Strict


class InfluxConfig(Strict):
    model_config = ConfigDict(hide_input_in_errors=True)

    url: str = Field(pattern=r"^https?://")
    database: str = Field("locowatch", pattern=r"^[^\x00-\x1f]+$")
    """The bucket, on InfluxDB 2."""
    org: str | None = None
    token: SecretStr | None = None
    username: str | None = None
    password: SecretStr | None = None

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        # The address appears in errors and logs.
        if not re.fullmatch(r"https?://[^\s/@?#][^\s@?#]*", url):
            raise ValueError("write it like http://127.0.0.1:8086, with credentials under their own keys")
        return url

    @field_validator("token")
    @classmethod
    def _check_token(cls, token: SecretStr | None) -> SecretStr | None:
        # The HTTP library would refuse the header, and quote it in its error.
        if token and not re.fullmatch(r"[ -~]+", token.get_secret_value()):
            raise ValueError("a token is one line of ASCII characters")
        return token

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        if self.token and self.username:
            raise ValueError("give either token, or username and password")
        if bool(self.username) != bool(self.password):
            raise ValueError("username and password go together")
        return self


class HistoryConfig(Strict):
    model_config = ConfigDict(hide_input_in_errors=True)

    influxdb: InfluxConfig | None = None
    """Left out, history is Parquet files in the data folder."""
    retention_days: int | None = Field(None, ge=1)
    """Older samples are deleted; alarms and totals stay. Left out, everything is kept."""
