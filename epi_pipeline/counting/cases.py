"""From records to counted cases: SQL over the views `srag_cases` and `municipalities`."""

from dataclasses import dataclass
from datetime import date

from epi_pipeline.settings.base import VIRUSES
from epi_pipeline.settings.ingest import CaseOptions
from epi_pipeline.sources.srag.cleaning import age_band_sql
from epi_pipeline.sources.srag.identity import copies_sql
from epi_pipeline.tables.incidence import DAILY_INCIDENCE, FATES

_AGE_GROUP = """CASE WHEN age < 5 THEN '0-4' WHEN age < 20 THEN '5-19' WHEN age < 60 THEN '20-59'
    WHEN age >= 60 THEN '60+' ELSE 'unknown' END"""


@dataclass(frozen=True)
class Criterion:
    """A case has at least one of these flags. A record that has none meets this `fate`."""

    fate: str
    setting: str
    flags: tuple[str, ...]


def criteria_of(options: CaseOptions) -> list[Criterion]:
    """What the settings ask of a case, in the order of `FATES`."""
    definition, symptoms = (
        f'definition = "{options.definition}"',
        f'symptoms = "{options.symptoms}"',
    )
    infogripe = options.definition == "infogripe"
    ill = infogripe or options.symptoms != "any"
    named = definition if infogripe else symptoms
    breathless = ("dyspnoea", "low_saturation", "respiratory_distress")
    admitted = "hospitalised_only" if options.hospitalised_only else definition
    chosen = {
        Criterion("without_symptoms", named, ("cough", "sore_throat")): ill,
        Criterion("without_symptoms", named, breathless): ill,
        Criterion("without_fever", symptoms, ("fever",)): options.symptoms == "infogripe_strict",
        Criterion("not_hospitalised_or_dead", definition, ("hospitalised", "died")): infogripe,
        Criterion("not_hospitalised", admitted, ("hospitalised",)): (
            options.hospitalised_only or options.definition == "hospitalised"
        ),
        Criterion("not_lab_confirmed", "lab_confirmed_only", ("lab_confirmed",)): (
            options.lab_confirmed_only
        ),
    }
    return [criterion for criterion, applies in chosen.items() if applies]


def known_sql(as_of: date | None) -> str:
    """Whether a record was known on that day. One with no day of entry may have come later."""
    if as_of is None:
        return "true"
    return f"(greatest(entry_date, onset_date) <= DATE '{as_of}' AND entry_date IS NOT NULL)"


def cases_sql(options: CaseOptions, as_of: date | None = None) -> str:
    """A row per counted case, in no order.

    The columns are source, municipality, uf, health_region, macro_region, onset_date, entry_date,
    death_date (the day that its death counts on), age_group, age_band, agent, classified, is_dead,
    and the laboratory's and the outcome's columns of `srag_cases`.
    A record that is in several sources counts once, and the copy is chosen
    before the definition and the area are applied.
    """
    death = "coalesce(death_date, other_death_date)" if options.other_deaths else "death_date"
    died = f"(died OR {death} IS NOT NULL)"
    closed = "closed"
    if as_of:
        closed = f"closed AND coalesce(outcome_date <= DATE '{as_of}', true)"
        died = f"({died} AND coalesce({death} <= DATE '{as_of}', true))"
    day = "onset_date" if options.deaths_by == "onset" else death
    passes = " AND ".join(condition for _, condition in _filters(options))
    return f"""
        SELECT source, municipality, {options.place}_uf AS uf, health_region, macro_region,
            onset_date, entry_date, CASE WHEN {died} THEN {day} END AS death_date,
            {_AGE_GROUP} AS age_group, coalesce(age_band, {age_band_sql("age")}) AS age_band,
            agent, classified, {", ".join(f"has_{virus}" for virus in VIRUSES)},
            influenza_subtype, lab_result, icu, coalesce({died}, false) AS is_dead, outcome_date,
            {closed} AS closed
        FROM ({_placed(options, as_of)}) WHERE NOT is_repeat AND {passes}
    """


def events_sql(options: CaseOptions, as_of: date | None = None) -> str:
    """A row for each case and one for each death: the case's columns, `date` and `is_death`."""
    return f"""
        SELECT *, CASE WHEN is_death THEN death_date ELSE onset_date END AS date
        FROM ({cases_sql(options, as_of)}), (VALUES (false), (true)) AS events(is_death)
        WHERE NOT is_death OR death_date IS NOT NULL
    """


def daily_incidence_sql(options: CaseOptions, as_of: date | None = None) -> str:
    """The rows of `daily_incidence`, in the order of its key."""
    return f"""
        SELECT municipality, uf, date, age_group, agent, count(*) FILTER (NOT is_death) AS cases,
            count(*) FILTER (is_death) AS deaths
        FROM ({events_sql(options, as_of)})
        GROUP BY ALL ORDER BY {", ".join(DAILY_INCIDENCE.key)}
    """


def record_counts_sql(options: CaseOptions, as_of: date | None = None) -> str:
    """The rows of `record_counts`. It also reads the views `ingest_report` and `rejected_rows`.

    Every filter in force has its row, though it may take no record.
    """
    failed = [f"WHEN ({test}) IS NOT TRUE THEN '{fate}'" for fate, test in _filters(options)]
    in_force = {"rejected", "repeat", "counted", *(fate for fate, _ in _filters(options))}
    in_force |= {"not_yet_entered"} if as_of else set()
    steps = ", ".join(f"({n}, '{fate}')" for n, fate in enumerate(FATES, 1) if fate in in_force)
    return f"""
        WITH in_use AS (SELECT source, file FROM ingest_report WHERE status = 'ok'),
        fates AS (
            SELECT source, if(contains(reason, 'a duplicate'), 'repeat', 'rejected') AS fate
            FROM rejected_rows SEMI JOIN in_use USING (source, file)
            UNION ALL SELECT source, 'not_yet_entered' FROM srag_cases WHERE NOT {known_sql(as_of)}
            UNION ALL
            SELECT source, CASE WHEN is_repeat THEN 'repeat' {" ".join(failed)} ELSE 'counted' END
            FROM ({_placed(options, as_of)})
        ),
        counted AS MATERIALIZED (SELECT source, fate, count(*) AS n FROM fates GROUP BY ALL)
        SELECT source, step, fate, coalesce(n, 0) AS records
        FROM (SELECT source FROM in_use UNION SELECT source FROM counted)
        CROSS JOIN (VALUES {steps}) AS steps(step, fate) LEFT JOIN counted USING (source, fate)
        ORDER BY source, step
    """


def _filters(options: CaseOptions) -> list[tuple[str, str]]:
    """Each fate, with the condition that escapes it."""
    # A case with no municipality counts if the area has its whole state.
    in_area = f"""(
        municipality IS NOT NULL OR (SELECT count(area) = 0 FROM municipalities)
        OR {options.place}_uf IN (SELECT area FROM municipalities)
    )"""
    criteria = [(c.fate, f"({' OR '.join(c.flags)})") for c in criteria_of(options)]
    return [("outside_area", in_area), *criteria]


def _placed(options: CaseOptions, as_of: date | None) -> str:
    """The known records, each with `is_repeat` and with its places in the study area."""
    shared = "FROM known SEMI JOIN repeated ON hash(record_id) = digest"
    # Hashes find the few repeated numbers cheaply, so that only those have to be compared.
    return f"""
        WITH known AS NOT MATERIALIZED (FROM srag_cases WHERE {known_sql(as_of)}),
        repeated AS MATERIALIZED (
            SELECT hash(record_id) AS digest FROM known WHERE record_id IS NOT NULL
            GROUP BY ALL HAVING count(*) > 1
        )
        FROM (
            SELECT *, false AS is_repeat FROM known ANTI JOIN repeated ON hash(record_id) = digest
            UNION ALL
            SELECT * EXCLUDE (rank, copy_of), copy_of IS NOT NULL
            FROM ({copies_sql(shared, "source DESC, onset_date, entry_date, age")})
        )
        LEFT JOIN (
            SELECT municipality, health_region, macro_region, municipality[:6] AS code
            FROM municipalities
        ) ON code = {options.place}_code
    """
