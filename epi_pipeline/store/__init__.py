"""The home and its Parquet files: atomic writes, snapshots and DuckDB. No epidemiology."""
