"""Chooses the back end that the configuration names."""

from pathlib import Path

from locowatch.model.history_config import HistoryConfig
from locowatch.store.history.base import History


def open_history(config: HistoryConfig, data_dir: Path) -> History:
    """Connects to nothing, so it succeeds while InfluxDB is down. Only the back end in use is imported."""
    if config.influxdb is not None:
        from locowatch.store.history.influx.history import InfluxHistory

        return InfluxHistory(config.influxdb)

    from locowatch.store.history.parquet.history import ParquetHistory

    return ParquetHistory(data_dir / "history")
