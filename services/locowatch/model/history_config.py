"""Where the time series are kept."""

from pydantic import Field, SecretStr

from locowatch.model.base import Strict


class InfluxConfig(Strict):
    url: str = Field(pattern=r"^https?://")
    database: str = Field("locowatch", min_length=1)
    """The bucket, on InfluxDB 2."""
    org: str | None = None
    token: SecretStr | None = None
    username: str | None = None
    password: SecretStr | None = None


class HistoryConfig(Strict):
    influxdb: InfluxConfig | None = None
    """Left out, history is Parquet files in the data folder."""
    retention_days: int | None = Field(None, ge=1)
    """Older samples are deleted; alarms and totals stay. Left out, everything is kept."""
