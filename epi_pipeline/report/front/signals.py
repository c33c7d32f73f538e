"""The newest scan's signals, with those that overlap taken as one, and the places they reach."""

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.report.territory import Territory


def shown_clusters(clusters: str, members: str, key: str) -> str:
    """The end of a query for clusters, from its last columns on, with their counts as shown."""
    return f"""
        {key}, cluster, centre, start_date, end_date, locations,
        total(observed, small) AS observed,
        if(total(observed, small) < 0, NULL, round(expected, (expected < 2)::INT)) AS expected,
        round(relative_risk, 1) AS relative_risk, p_value
        FROM {clusters} LEFT JOIN (
            SELECT {key}, cluster, sum(n) AS small
            FROM {clusters} c JOIN {members} m USING ({key}, cluster)
            JOIN (SELECT place, series AS of, outcome AS kind, week_start, n FROM small_weeks)
                ON place = municipality AND kind = c.outcome
                AND of = replace(c.series, 'under_5', 'srag')
                AND week_start BETWEEN start_date - 6 AND end_date
            GROUP BY ALL
        ) USING ({key}, cluster)
    """


# A signal's two commonest ages or viruses, unless they are few, with their shares.
_LEADING = """
    list_aggregate([
        part[1] || ':' || round(100 * portion(part[2]::INT, about(cases)))::INT
        FOR part IN [string_split(pair, ':') FOR pair IN string_split({0}, ' ')[:2]]
        IF NOT few(part[2]::INT)
    ], 'string_agg', ' ') AS {0}
"""
# The clusters of a plain scan have no history, and stand in for signals.
_SIGNALS = f"""
    WITH newest AS (
        FROM cluster_history SEMI JOIN (
            SELECT series, outcome, end_date AS scan_date FROM active_scans
        ) USING (series, outcome, scan_date)
        UNION ALL BY NAME
        SELECT * REPLACE ('active' AS state, start_date AS first_seen)
        FROM (FROM active_clusters WHERE state IS NULL) JOIN (
            SELECT series, outcome, cluster, string_agg(municipality, ' ' ORDER BY municipality)
                AS members
            FROM active_cluster_members GROUP BY ALL
        ) USING (series, outcome, cluster)
    ),
    found AS (
        SELECT * REPLACE (row_number() OVER (
            ORDER BY list_position(['new', 'growing', 'ongoing', 'ended'], state), llr DESC,
                series, outcome, centre
        ) AS cluster), observed AS cases FROM newest
    ),
    towns AS (
        SELECT series, outcome, cluster, unnest(string_split(members, ' ')) AS municipality
        FROM found
    )
    SELECT state, first_seen, members, round(observed_over_expected, 1) AS times,
        {_LEADING.format("ages")}, {_LEADING.format("viruses")},
        {shown_clusters("found", "towns", "series, outcome")}
    ORDER BY cluster
"""


def signals(build: Build) -> pd.DataFrame:
    """New ones first. `streams` and `reach` are the series and the members of all that it joins."""
    rows = build.query(_SIGNALS)
    joined: dict[int, tuple[set[str], set[str], list[str]]] = {}
    states = rows["state"].tolist()
    for i, (text, series, outcome) in enumerate(rows[["members", "series", "outcome"]].to_numpy()):
        members = set(text.split())
        first = next((j for j, (own, _, _) in joined.items() if own & members), i)
        _, reach, streams = joined.setdefault(first, (members, set(), []))
        if states[i] != "ended" or states[first] == "ended":
            reach |= members
            streams.append(f"{series}:{outcome}")
    return rows.iloc[list(joined)].assign(
        cluster=range(1, len(joined) + 1),
        reach=[" ".join(sorted(reach)) for _, reach, _ in joined.values()],
        streams=[" ".join(dict.fromkeys(streams)) for _, _, streams in joined.values()],
    )


def near_signals(found: pd.DataFrame, territory: Territory) -> pd.DataFrame:
    """A row for each live signal and each place that it reaches. `town` is its largest."""
    people = territory.local.set_index("place")["population"].fillna(0)
    rows = []
    for signal in found[found["state"] != "ended"].to_dict("records"):
        towns = signal["reach"].split()
        own = {
            "town": people.reindex(signal["members"].split(), fill_value=0).idxmax(),
            "stream": signal["series"] + "_deaths" * (signal["outcome"] == "deaths"),
            "virus": signal["viruses"].split(":")[0] if pd.notna(signal["viruses"]) else None,
        }
        reached = {holder for town in towns for holder in [town, *territory.above.get(town, ())]}
        rows += [signal | own | {"place": place} for place in sorted(reached)]
    kinds = {"locations": "int64", "first_seen": "datetime64[s]", "times": "float64"}
    kinds |= dict.fromkeys(["place", "town", "state", "stream", "virus"], "str")
    near = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
    return near.assign(rank=near.groupby("place").cumcount() + 1)
