"""Each municipality's residents in the year nearest to a period, with nobody counted twice.

`population` and `population_by_age` hold the figures as published. Where those count a newer
municipality's people in its parents, its share is moved out of theirs here.
"""

import duckdb
import pandas as pd

from epi_pipeline.geography.newer import NEWER_TOWNS, with_newer_towns
from epi_pipeline.store.connection import identifier


def residents(
    connection: duckdb.DuckDBPyConnection, column: str, year: int | None
) -> "pd.Series[float]":
    """`population` or `population_60_plus`, by municipality. NaN where it is not known.

    Without a `year`, or where no year is given, it is the figure in `municipalities`.
    """
    undated = connection.table("municipalities").select("municipality", identifier(column)).df()
    people = undated.set_index("municipality")[column].astype(float)
    if year is not None:
        dated = _nearest(connection, "population", column, year).assign(age_from=0)
        people.update(_shared_out(connection, dated, column).set_index("municipality")[column])
    return people


def residents_by_age(connection: duckdb.DuckDBPyConnection, year: int) -> pd.DataFrame:
    """`municipality`, `age_from` and `population`, for the municipalities that have any bands."""
    rows = _nearest(connection, "population_by_age", "population", year)
    return _shared_out(connection, rows, "population")[["municipality", "age_from", "population"]]


def _nearest(
    connection: duckdb.DuckDBPyConnection, table: str, column: str, year: int
) -> pd.DataFrame:
    """Each municipality's rows of the nearest year that has the figure, the earlier of two."""
    rows = connection.execute(
        f"""
        FROM {identifier(table)} WHERE {identifier(column)} IS NOT NULL
        QUALIFY rank() OVER (PARTITION BY municipality ORDER BY abs(year - $year), year) = 1
        """,
        {"year": year},
    ).df()
    return rows.astype({column: float})


def _shared_out(
    connection: duckdb.DuckDBPyConnection, rows: pd.DataFrame, column: str
) -> pd.DataFrame:
    """Give each newer town of the area its share, where its parents' year has no row for it."""
    for town in NEWER_TOWNS:
        own, parents = (
            rows[rows["municipality"].isin(codes)] for codes in ([town.code], town.parents)
        )
        bands = parents.set_index("municipality").groupby("age_from")[[column]]
        alike = len(parents) == bands.ngroups * len(town.parents) > 0
        in_area = "FROM municipalities WHERE municipality = ?"
        if (
            alike
            and set(own["year"]) != set(parents["year"])
            and connection.execute(in_area, [town.code]).fetchall()
        ):
            moved = [
                with_newer_towns(band).reset_index().assign(age_from=age) for age, band in bands
            ]
            rows = pd.concat([rows.drop([*own.index, *parents.index]), *moved], ignore_index=True)
    return rows
