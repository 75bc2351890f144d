"""The embedded history: Parquet files in the data folder."""
