"""How an agent or a collector reaches its MQTT broker."""

from typing import Self

from pydantic import Field, SecretStr, model_validator

from locowatch.model.base import ConfigPath, Port, Strict


class ClientTls(Strict):
    """The broker's certificate and host name are always checked."""

    ca_file: ConfigPath | None = None
    """Left out, the system's trusted authorities apply."""
    cert_file: ConfigPath | None = None
    key_file: ConfigPath | None = None

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class BrokerLink(Strict):
    host: str = Field("127.0.0.1", min_length=1)
    port: Port = 1883
    username: str | None = None
    """An agent's default is its unit id, and a collector's is `collector`."""
    password: SecretStr | None = None
    tls: ClientTls | None = None
    """`tls: {}` switches TLS on with the system's trusted authorities."""
    keepalive_s: int = Field(60, ge=2, le=3600)
