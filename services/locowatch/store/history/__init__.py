"""Time series: Parquet files or InfluxDB."""
