"""Forecasts in the layout of a hubverse model output."""

import duckdb

from epi_pipeline.store.schema import Column, Table

MODEL_OUTPUT = Table(
    "model_output",
    "Forecasts of weekly cases, by week of onset, in the hubverse's layout.",
    key=("target", "location", "horizon", "output_type_id"),
    columns=(
        Column(
            "reference_date", "date", "The Saturday that ends the last week before the forecast"
        ),
        Column("target", "text", "`wk inc`, and the series"),
        Column("horizon", "integer", "Weeks after the reference date", "weeks"),
        Column("target_end_date", "date", "The Saturday that ends the week forecast"),
        Column("location", "text", "The place"),
        Column("output_type", "text", "`quantile`"),
        Column("output_type_id", "real", "The quantile"),
        Column("value", "real", "Cases", "people"),
    ),
)


def model_output(forecasts: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """From rows of `forecasts`. Those that only give a reason are left out."""
    return forecasts.filter("value IS NOT NULL").select(
        """
        week_start + 6 - 7 * horizon::INTEGER AS reference_date, 'wk inc ' || series AS target,
        horizon, week_start + 6 AS target_end_date, place AS location, 'quantile' AS output_type,
        quantile AS output_type_id, value
        """
    )
