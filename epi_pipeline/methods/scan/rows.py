"""A cluster and its members, as the rows of tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epi_pipeline.methods.scan.circles import Sites
from epi_pipeline.methods.scan.observed import Candidate

CLUSTER_FIELDS = (
    "cluster", "centre", "start_date", "end_date", "days", "locations", "population", "radius_km",
    "observed", "expected", "observed_over_expected", "relative_risk", "llr", "p_value", "p_method",
    "recurrence_days",
)  # fmt: skip
MEMBER_FIELDS = ("cluster", "municipality", "distance_km", "observed", "expected")

# A cluster's places from the centre outwards: an array for each of their fields.
Members = dict[str, NDArray[Any]]


def members_of(
    cluster: Candidate,
    sites: Sites,
    places: pd.DataFrame,
    counts: NDArray[np.int64],
    expected: NDArray[np.float64],
) -> Members:
    """`counts` and `expected` are by day and place."""
    inside, days = sites.places_in(cluster.sites), slice(cluster.start, cluster.end)
    return {
        "municipality": np.asarray(places.index[inside], object),
        "distance_km": sites.distances_km(cluster.sites[0], sites.of_place[inside]),
        "observed": counts[days, inside].sum(axis=0),
        "expected": expected[days, inside].sum(axis=0),
        "population": places["population"].to_numpy()[inside],
    }


def describe(cluster: Candidate, members: Members, total: float, dates: pd.Index) -> dict[str, Any]:
    observed, expected = int(members["observed"].sum()), members["expected"].sum()
    outside = (total - observed) / (total - expected)
    return {
        "centre": members["municipality"][0],
        "start_date": dates[cluster.start],
        "end_date": dates[cluster.end - 1],
        "days": cluster.end - cluster.start,
        "locations": len(members["municipality"]),
        "population": members["population"].sum(),
        "radius_km": members["distance_km"].max(),
        "observed": observed,
        "expected": expected,
        "observed_over_expected": observed / expected,
        "relative_risk": observed / expected / outside if outside else np.nan,
        "llr": cluster.llr,
    }


def member_rows(clusters: Sequence[Members]) -> pd.DataFrame:
    """The members of clusters that are numbered from 1."""
    if not clusters:
        return pd.DataFrame(columns=MEMBER_FIELDS)
    sizes = [len(members["municipality"]) for members in clusters]
    columns = {name: np.concatenate([m[name] for m in clusters]) for name in MEMBER_FIELDS[1:]}
    return pd.DataFrame({"cluster": np.repeat(np.arange(len(sizes)) + 1, sizes), **columns})
