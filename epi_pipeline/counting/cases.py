"""From records to counted cases: SQL over the views `srag_cases` and `municipalities`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import duckdb

from epi_pipeline.settings.ingest import CaseOptions
from epi_pipeline.sources.srag.columns import OFFICIAL_FLAGS
from epi_pipeline.sources.srag.repeats import MOST_COMPLETE_FIRST
from epi_pipeline.store.connection import literal
from epi_pipeline.tables.incidence import DAILY_INCIDENCE

# An aggregate over one source's records. With outcomes but no DT_EVOLUCA, deaths are known to have
# happened and cannot be put on a day, so a daily count of zero would be false.
HAS_DEATHS = "count(died) > 0 AND 2 * count(death_date) >= count(*) FILTER (died)"

_AGE_GROUP = """CASE WHEN age < 5 THEN '0-4' WHEN age < 20 THEN '5-19' WHEN age < 60 THEN '20-59'
    WHEN age >= 60 THEN '60+' ELSE 'unknown' END"""


@dataclass(frozen=True)
class _Criterion:
    """A case has at least one of these flags."""

    setting: str
    flags: tuple[str, ...]


def _criteria(options: CaseOptions) -> list[_Criterion]:
    symptoms = f'symptoms = "{options.symptoms}"'
    chosen = {
        _Criterion("hospitalised_only", ("hospitalised",)): options.hospitalised_only,
        _Criterion("lab_confirmed_only", ("lab_confirmed",)): options.lab_confirmed_only,
        _Criterion(symptoms, ("cough", "sore_throat")): options.symptoms != "any",
        _Criterion(symptoms, ("dyspnoea", "low_saturation", "respiratory_distress")): (
            options.symptoms != "any"
        ),
        _Criterion(symptoms, ("fever",)): options.symptoms == "infogripe_strict",
    }
    return [criterion for criterion, applies in chosen.items() if applies]


def cases_sql(options: CaseOptions, area: Sequence[str] = (), as_of: date | None = None) -> str:
    """A row per counted case, in no order.

    The columns are source, municipality, uf, onset_date, entry_date, death_date, age_group, agent
    and classified. An NU_NOTIFIC that is in several sources counts once, and the copy is chosen
    before the definition and the area are applied. With `as_of`, a record with no entry date is
    left out.
    """
    known = "true"
    death = "coalesce(death_date, other_death_date)" if options.other_deaths else "death_date"
    if as_of:
        known = f"greatest(entry_date, onset_date) <= DATE '{as_of}' AND entry_date IS NOT NULL"
        death = f"CASE WHEN {death} <= DATE '{as_of}' THEN {death} END"
    conditions = [f"({' OR '.join(criterion.flags)})" for criterion in _criteria(options)]
    if area:
        conditions.append(f"{options.place}_uf IN ({', '.join(map(literal, area))})")
    # Hashes find the few repeated numbers cheaply, so that only those have to be sorted.
    return f"""
        WITH known AS NOT MATERIALIZED (FROM srag_cases WHERE {known}),
        repeated AS MATERIALIZED (
            SELECT hash(record_id) AS digest FROM known WHERE record_id IS NOT NULL
            GROUP BY ALL HAVING count(*) > 1
        ),
        once AS (
            FROM known ANTI JOIN repeated ON hash(record_id) = digest
            UNION ALL
            FROM known SEMI JOIN repeated ON hash(record_id) = digest
            QUALIFY record_id IS NULL OR row_number() OVER (
                PARTITION BY record_id ORDER BY {MOST_COMPLETE_FIRST}, source DESC
            ) = 1
        )
        SELECT source, municipality, {options.place}_uf AS uf, onset_date, entry_date,
            {death} AS death_date, {_AGE_GROUP} AS age_group, agent, classified
        FROM once
        LEFT JOIN (SELECT municipality, municipality[:6] AS code FROM municipalities)
            ON code = {options.place}_code
        WHERE {" AND ".join(conditions) or "true"}
    """


def daily_incidence_sql(
    options: CaseOptions, area: Sequence[str] = (), as_of: date | None = None
) -> str:
    """The rows of `daily_incidence`, in the order of its key."""
    return f"""
        SELECT municipality, uf, CASE WHEN is_death THEN death_date ELSE onset_date END AS date,
            age_group, agent, count(*) FILTER (NOT is_death) AS cases,
            count(*) FILTER (is_death) AS deaths
        FROM ({cases_sql(options, area, as_of)}), (VALUES (false), (true)) AS events(is_death)
        WHERE NOT is_death OR death_date IS NOT NULL
        GROUP BY ALL ORDER BY {", ".join(DAILY_INCIDENCE.key)}
    """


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
    criteria = _criteria(options)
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
            if lacking := [OFFICIAL_FLAGS[flag] for flag in criterion.flags if not filled[flag]]:
                total = len(lacking) == len(criterion.flags)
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
