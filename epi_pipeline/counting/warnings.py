"""What the settings ask of a source that it cannot give, and sources that may hold one person."""

from dataclasses import dataclass
from datetime import date

import duckdb

from epi_pipeline.counting.cases import criteria_of
from epi_pipeline.settings.ingest import CaseOptions
from epi_pipeline.sources.srag.columns import OFFICIAL_FLAGS

_OFFICIAL = OFFICIAL_FLAGS | {"died": "EVOLUCAO"}


@dataclass(frozen=True)
class Gap:
    """Something that the settings ask of a source and that it cannot give.

    When `total`, none of its records count, so its days are unknown and not zero.
    """

    source: str
    sentence: str
    total: bool


def definition_gaps(
    connection: duckdb.DuckDBPyConnection, options: CaseOptions, as_of: date | None = None
) -> list[Gap]:
    """Where the case definition, the place or `as_of` needs a column that a source lacks."""
    criteria = criteria_of(options)
    place = [f"{options.place}_code", f"{options.place}_uf"]
    columns = [*place, "entry_date", *(flag for criterion in criteria for flag in criterion.flags)]
    rows = connection.execute(
        f"SELECT source, count(*), {', '.join(f'count({column})' for column in columns)} "
        "FROM srag_cases GROUP BY source ORDER BY source"
    ).fetchall()
    gaps = []
    for source, records, *counts in rows:
        filled = dict(zip(columns, counts, strict=True))
        for criterion in criteria:
            if lacking := [_OFFICIAL[flag] for flag in criterion.flags if not filled[flag]]:
                total = not any(filled[flag] for flag in criterion.flags if flag != "died")
                effect = "none of its records count" if total else "fewer of its records count"
                sentence = (
                    f"{source} has no {' or '.join(lacking)}, which {criterion.setting} needs, so "
                    f"{effect}. Export it again with that, or change the case definition."
                )
                gaps.append(Gap(source, sentence, total))
        if not filled[place[0]]:
            gaps.append(Gap(source, _no_place(source, options, filled[place[1]] > 0), False))
        if as_of and (undated := records - filled["entry_date"]):
            sentence = (
                f"{source} has no day of entry (DT_DIGITA) for {undated:,} of its {records:,} "
                f"records. Whether they were known on {as_of} cannot be told, so they do not count."
            )
            gaps.append(Gap(source, sentence, undated == records))
    return gaps


def _no_place(source: str, options: CaseOptions, has_states: bool) -> str:
    column, other = ("CO_MUN_RES", "notification")
    if options.place == "notification":
        column, other = ("CO_MUN_NOT", "residence")
    reach = "their states and for Brazil" if has_states else "Brazil"
    return (
        f"{source} has no municipality of {options.place} ({column}), so its cases count only for "
        f"{reach}. Export it again with that column, or count by place of {other}."
    )


def overlap_warnings(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """A sentence for each two sources that may hold the same people and cannot be matched.

    They overlap when, without an NU_NOTIFIC in both, they have cases of the same day and place.
    A few strays do not count: such cases must be at least 1% of the smaller source.
    """
    sources = connection.execute(
        "SELECT count(DISTINCT source), count(*) - count(record_id) FROM srag_cases"
    ).fetchall()[0]
    if sources[0] < 2 or not sources[1]:
        return []
    rows = connection.execute(
        """
        WITH cells AS MATERIALIZED (
            SELECT source, onset_date, coalesce(residence_uf, notification_uf, '') AS uf,
                CASE WHEN residence_uf IS NULL THEN notification_code ELSE residence_code END code,
                count(*) AS records, count(*) - count(record_id) AS unnumbered
            FROM srag_cases GROUP BY ALL
        ),
        sizes AS (
            SELECT source, sum(records) AS size, count(code) > 0 AS local FROM cells GROUP BY ALL
        ),
        -- A source that has only states is compared by state.
        places AS MATERIALIZED (
            SELECT source, size, local, onset_date, uf, by_state,
                CASE WHEN by_state THEN '' ELSE coalesce(code, '') END AS code,
                sum(records) AS records, sum(unnumbered) AS unnumbered
            FROM cells JOIN sizes USING (source), (VALUES (false), (true)) AS levels(by_state)
            GROUP BY ALL
        )
        SELECT a.source, b.source, min(onset_date), max(onset_date),
            sum(least(a.records, b.records, a.unnumbered + b.unnumbered)) AS shared
        FROM places a JOIN places b USING (onset_date, uf, code, by_state)
        WHERE a.source < b.source AND by_state = NOT (a.local AND b.local)
        GROUP BY a.source, b.source HAVING 100 * shared >= min(least(a.size, b.size))
        ORDER BY ALL
        """
    ).fetchall()
    return [
        f"{one} and {other} overlap from {first} to {last}, in the same places, and have no "
        f"NU_NOTIFIC to match records by. Up to {shared:,} of the cases may be counted twice. "
        "Remove one of them, or export both with NU_NOTIFIC."
        for one, other, first, last, shared in rows
    ]
