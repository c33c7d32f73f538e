"""Describing clusters for a reader: where they are, their variant, and all of them in figures."""

from collections.abc import Sequence

import pandas as pd

from epi_pipeline.methods.variants import variant_of_cases
from epi_pipeline.settings.scan import SearchOptions

MEASURES = (
    "days", "population", "locations", "radius_km", "llr", "observed", "expected",
    "observed_over_expected", "relative_risk",
)  # fmt: skip


def with_places(
    clusters: pd.DataFrame, members: pd.DataFrame, places: pd.DataFrame
) -> pd.DataFrame:
    """Add each centre's name, and the states that each cluster reaches, most cases first."""
    cases = members.groupby(["cluster", members["municipality"].map(places["uf"])])[
        "observed"
    ].sum()
    states = [
        " ".join(cases[number].sort_values(ascending=False, kind="stable").index)
        for number in clusters["cluster"]
    ]
    return clusters.assign(centre_name=clusters["centre"].map(places["name"]), states=states)


def ranked(
    sightings: pd.DataFrame, members: pd.DataFrame, places: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sightings with their places, numbered anew within each scan, and members indexed alike."""
    listed = members.groupby("cluster")["municipality"].agg(" ".join)
    rows = with_places(sightings, members, places).set_index("cluster")
    rows = rows.assign(members=listed, cluster=rows.groupby("scan_date").cumcount() + 1)
    members = members.set_index("cluster")
    members = members.assign(cluster=rows["cluster"].reindex(members.index))
    return rows.rename_axis(None), members.rename_axis(None)


def with_variants(
    clusters: pd.DataFrame,
    members: pd.DataFrame,
    counts: pd.DataFrame,
    states: "pd.Series[str]",
    predominant: pd.DataFrame,
) -> pd.DataFrame:
    """Add each cluster's variant, weighing its members' states and months by their cases."""
    labels = []
    for number, start, end in clusters[["cluster", "start_date", "end_date"]].to_numpy():
        inside = counts.loc[start:end, members.loc[members["cluster"] == number, "municipality"]]
        labels.append(variant_of_cases(inside.T.groupby(states).sum().T, predominant))
    return clusters.join(pd.DataFrame(labels, clusters.index, ["variant", "variant_share"]))


def summarise(clusters: pd.DataFrame) -> pd.DataFrame:
    """Mean, spread and range of each measure, by outcome."""
    values = clusters.melt("outcome", list(MEASURES), "measure").astype({"value": float})
    figures = values.groupby(["outcome", "measure"])["value"].agg(
        clusters="count", mean="mean", sd="std", minimum="min", median="median", maximum="max"
    )
    return figures.reset_index()


def above_cap_warning(places: Sequence[str], options: SearchOptions) -> str:
    listed = ", ".join(places[:10]) + (f" and {len(places) - 10} more" if len(places) > 10 else "")
    whole = "cases" if options.model == "permutation" else "population"
    return (
        f"No cluster can include a place that alone has over {options.max_population:g}% of the "
        f"{whole}: {listed}. Raise the largest population to scan it."
    )
