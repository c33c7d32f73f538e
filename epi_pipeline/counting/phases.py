"""The phases that are found in a home's tables, and the viruses that label them."""

from datetime import timedelta

import duckdb
import pandas as pd

from epi_pipeline.counting.periods import stored_rows
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.methods.phases import beyond, not_covered
from epi_pipeline.methods.variants import phases_from_variants
from epi_pipeline.settings import DEFAULT_PHASES, Settings
from epi_pipeline.settings.base import Period, Series
from epi_pipeline.store.parquet import Store
from epi_pipeline.tables.reference import VARIANTS
from epi_pipeline.tables.waves import WAVES


def found_phases(store: Store, settings: Settings) -> dict[str, tuple[Period, Series]]:
    """Beyond the built-in phases, each variant's, then each other wave of the whole area.

    Each comes with the series to scan. The user's own phases replace them all.
    """
    options = settings.scan
    if settings.phases != DEFAULT_PHASES:
        return {}
    series = options.series if "series" in options.model_fields_set else "srag"
    genomes, variants = ["month", "variant", "samples"], {}
    if options.series == "covid" and (rows := stored_rows(store, VARIANTS, *genomes)):
        variants = phases_from_variants(pd.DataFrame(rows, columns=genomes), options.phase_share)
        variants = beyond(variants, DEFAULT_PHASES)
    columns = ("place", "series", "origin", "wave", "start_date", "end_date")
    waves = {
        wave: Period.of(start, end)
        for *kind, wave, start, end in stored_rows(store, WAVES, *columns) or ()
        if kind == [BRAZIL, series, "found"]
    }
    waves = not_covered(beyond(waves, DEFAULT_PHASES), variants)
    found: dict[str, tuple[Period, Series]] = {name: (p, "covid") for name, p in variants.items()}
    return found | {name: (period, series) for name, period in waves.items()}


def viruses_found(connection: duckdb.DuckDBPyConnection, period: Period | None) -> pd.DataFrame:
    """From `weekly_viruses`, each municipality's cases in the weeks that touch the period."""
    days = [period.start - timedelta(6), period.end] if period else [None, None]
    return connection.execute(
        "SELECT place, week_start, virus, sum(cases)::BIGINT AS cases FROM weekly_viruses "
        "WHERE level = 'municipality' AND virus IS NOT NULL AND cases > 0 "
        "AND week_start BETWEEN ?::DATE AND ?::DATE GROUP BY ALL ORDER BY ALL",
        days,
    ).df()
