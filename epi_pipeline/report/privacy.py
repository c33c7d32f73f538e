"""Keeping small counts out of the bulletin. They are removed here, so the file never holds them."""

import duckdb
import pandas as pd

from epi_pipeline.counting.incidence import Incidence
from epi_pipeline.geography.places import BRAZIL

# Stands for a count that is left out.
WITHHELD = -1


def _wide_places(incidence: Incidence) -> list[str]:
    """Brazil and the states, less those whose counts are really a few towns'."""
    coverage = incidence.coverage
    covered = set(coverage.narrowed().parts)
    states = [uf for uf in incidence.places("state") if covered >= set(coverage.members[uf])]
    return [BRAZIL, *states] if states or not covered else []


def define_macros(connection: duckdb.DuckDBPyConnection, min_count: int) -> None:
    """SQL for places below the states.

    `shown` withholds a small count, `beside` nulls a figure from which one could be worked out,
    and `coarse` rounds a running total down so that its steps give none away.
    """
    for macro in (
        f"few(n) AS n > 0 AND n < {min_count:d}",
        f"is_wide(place) AS list_contains({_wide_places(Incidence(connection))}::TEXT[], place)",
        "is_small(n, place) AS NOT is_wide(place) AND few(n)",
        f"shown(n, place) AS if(is_small(n, place), {WITHHELD}, n)",
        "beside(figure, n, place) AS if(is_small(n, place), NULL, figure)",
        f"coarse(total) AS total - total % {min_count:d}",
    ):
        connection.execute(f"CREATE OR REPLACE TEMP MACRO {macro}")


def withhold_in_groups(rows: pd.DataFrame, by: list[str], count: str, min_count: int) -> pd.Series:
    """Withhold small counts, and the next smallest where the total would reveal a lone one."""
    counts = rows[count].astype(float)
    groups = [rows[name] for name in by]
    small = (counts > 0) & (counts < min_count)
    lone = small.groupby(groups).transform("sum") == 1
    next_smallest = counts.where(counts >= min_count).groupby(groups).rank(method="first") == 1
    return counts.mask(small | (lone & next_smallest), WITHHELD)
