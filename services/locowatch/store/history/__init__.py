"""Time series: Parquet with DuckDB, or InfluxDB."""
