"""The mathematics: arrays and frames in, results out. No Dagster, no DuckDB, no files.

Daily counts of many places are a frame with one row per day (a gapless DatetimeIndex named
``date``) and one column per place. Weeks start on Sunday.
"""
