"""The rules that turn decoded rows into records, as SQL."""

from collections.abc import Mapping
from datetime import date

from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.settings.base import FIRST_AGES
from epi_pipeline.sources.srag import columns, laboratory
from epi_pipeline.sources.srag.codes import DECODERS, OLDEST_AGE
from epi_pipeline.sources.srag.columns import OFFICIAL_FLAGS
from epi_pipeline.sources.srag.decoding import UNREADABLE_DATE, Decoded
from epi_pipeline.sources.srag.last_day import FIRST_DAY
from epi_pipeline.sources.srag.towns import unplaced_column
from epi_pipeline.store.connection import exact_path, literal

_STATES = [STATE_BY_CODE.get(str(code)) for code in range(1, 54)]
_STATE_LIST = f"[{', '.join(literal(uf) if uf else 'NULL' for uf in _STATES)}]"

# SINAN packs the unit before the number: 1 hours, 2 days, 3 months, 4 years. SIVEP-Gripe's units
# are 1 days, 2 months, 3 years.
_AGE = """
    coalesce(
        CASE
            WHEN NU_IDADE_N < 0 THEN NULL
            WHEN NU_IDADE_N >= 1000
                THEN age_in_years(NU_IDADE_N % 1000, NU_IDADE_N // 1000 - sinan_age::INT)
            ELSE age_in_years(NU_IDADE_N, TP_IDADE)
        END,
        age_in_years(COD_IDADE % 1000, COD_IDADE // 1000),
        nullif(IDADE, -1)
    )
"""
# With no unit, a number is of use only if no unit changes its group.
_BARE_AGE = f"""
    CASE WHEN coalesce(TP_IDADE, -1) < 0
        AND (NU_IDADE_N BETWEEN 0 AND 4 OR NU_IDADE_N BETWEEN 32 AND {OLDEST_AGE})
        THEN NU_IDADE_N END
"""
MACROS = f"""
    CREATE TEMP MACRO age_in_years(number, unit) AS CASE
        WHEN number < 0 THEN NULL
        WHEN unit = 3 THEN CASE WHEN number <= {OLDEST_AGE} THEN number END
        WHEN unit = 2 THEN number // 12
        WHEN unit IN (0, 1) THEN number // 365
    END
"""

# On SINAN's form of 2009 to 2011, 3 is a discarded case of influenza and not another agent.
_AGENT = f"""
    CASE
        WHEN CLASSI_FIN = 5 AND NOT sinan THEN 'covid'
        WHEN CLASSI_FIN = 1 THEN 'influenza'
        WHEN {" OR ".join(f"{test} = 1" for test in columns.RSV_TESTS)} THEN 'rsv'
        WHEN CLASSI_FIN = 2 OR (CLASSI_FIN = 3 AND NOT first_form) THEN 'other'
        ELSE 'unknown'
    END
"""

# Things that are wrong with a row that is kept, by the sentence that counts them.
BLEMISHES = {
    "Deaths with no credible date, which count on no day": "died AND death_date IS NULL",
    "Deaths from another or an unsettled cause (EVOLUCAO 3 or 4), which count only with the "
    "other_deaths setting": "other_death",
    "Records with an impossible DT_DIGITA, kept with no day of entry": "bad_entry",
    "Records entered before their onset, taken as entered on the day of onset": "early_entry",
    "Records whose age is impossible or lacks its unit, kept with age unknown": "bad_age",
}


def records_sql(decoded: Decoded, orders: Mapping[str, str], index: int, last_day: date) -> str:
    """A row for each row read: `part`, `line`, `reason` if it is rejected, and its record."""

    def when_filled(name: str, expression: str) -> str:
        return f"coalesce({expression}, false)" if decoded.filled[name] else "NULL::BOOLEAN"

    flags = [f"{when_filled(name, f'{name} = 1')} AS {f}" for f, name in OFFICIAL_FLAGS.items()]
    return f"""
        SELECT {index} AS part, line, coalesce(fault, {_problem(last_day)}) AS reason,
            -- SINAN's short numbers start again in each municipality and year.
            CASE WHEN sinan AND length(NU_NOTIFIC) <= 7
                THEN concat_ws('/', NU_NOTIFIC, coalesce(notification, residence), year(DT_SIN_PRI))
                ELSE NU_NOTIFIC END AS record_id,
            DT_SIN_PRI AS onset_date,
            CASE WHEN credible_entry THEN greatest(DT_DIGITA, DT_SIN_PRI) END AS entry_date,
            {when_filled("EVOLUCAO", "EVOLUCAO = 2")} AS died,
            CASE WHEN EVOLUCAO = 2 THEN outcome_day END AS death_date,
            EVOLUCAO = 3 OR (EVOLUCAO = 4 AND sinan) AS other_death,
            {when_filled("EVOLUCAO", "EVOLUCAO IN (1, 2) OR other_death")} AS closed,
            CASE WHEN closed THEN outcome_day END AS outcome_date,
            CASE WHEN UTI IN (1, 2) THEN UTI = 1 END AS icu,
            CASE WHEN other_death THEN outcome_day END AS other_death_date,
            {_place("residence")}, {_place("notification")},
            {", ".join(map(unplaced_column, columns.PLACES))},
            {_AGE} AS stated_age, coalesce(stated_age, {_BARE_AGE})::BIGINT AS age,
            -- A bare 2, 3 or 4 is under five in any unit, but may or may not be under two.
            CASE WHEN stated_age IS NULL AND age BETWEEN 2 AND 4 THEN 'unknown'
                ELSE {age_band_sql("age")} END AS age_band,
            {_AGENT} AS agent, {", ".join(flags + _findings(decoded))},
            coalesce(CLASSI_FIN > 0, false) OR agent <> 'unknown' AS classified,
            NOT credible_entry AS bad_entry,
            credible_entry AND DT_DIGITA < DT_SIN_PRI AS early_entry,
            age IS NULL AND coalesce(NU_IDADE_N, COD_IDADE, IDADE) IS NOT NULL AS bad_age
        FROM (
            SELECT *,
                DT_SIN_PRI < DATE '2019-01-01'
                    AND coalesce(CO_MUN_RES, CO_MUN_NOT) IS NULL AS sinan,
                sinan AND coalesce(ST_TIPOFI = 1, year(DT_SIN_PRI) < 2012) AS first_form,
                TP_IDADE IS NULL OR NU_IDADE_N >= 4000 AS sinan_age,
                DT_DIGITA BETWEEN DATE '{FIRST_DAY}' AND DATE '{last_day}' AS credible_entry,
                coalesce(
                    if(DT_EVOLUCA BETWEEN DT_SIN_PRI AND DATE '{last_day}', DT_EVOLUCA, NULL),
                    if(DT_OBITO BETWEEN DT_SIN_PRI AND DATE '{last_day}', DT_OBITO, NULL)
                ) AS outcome_day,
                coalesce(nullif(CO_MUN_RES, -1), nullif(ID_MN_RESI, -1)) AS residence,
                coalesce(nullif(CO_MUN_NOT, -1), nullif(ID_MUNICIP, -1)) AS notification
            FROM ({_every_column(decoded, orders)})
        )
    """


def age_band_sql(age: str) -> str:
    """The band of an age in completed years."""
    bands = [f"WHEN {age} >= {first} THEN '{band}'" for band, first in FIRST_AGES.items()]
    return f"CASE {' '.join(reversed(bands))} ELSE 'unknown' END"


def _findings(decoded: Decoded) -> list[str]:
    """A file with no laboratory column says nothing of any test, not even that it is unknown."""
    findings = laboratory.findings_sql()
    if not any(decoded.filled[name] for name in laboratory.NAMES):
        findings["lab_result"] = "NULL::VARCHAR"
    return [f"{sql} AS {name}" for name, sql in findings.items()]


def _every_column(decoded: Decoded, orders: Mapping[str, str]) -> str:
    """The decoded file under the official names, with nulls for the columns that it lacks."""
    stored = {name: (f"{name}_{orders[name]}", "DATE") for name in columns.DATES}
    stored |= {name: (name, "INTEGER") for name in DECODERS}
    stored["NU_NOTIFIC"] = ("NU_NOTIFIC", "VARCHAR")
    selected = ", ".join(
        f"{column if decoded.filled[name] else 'NULL'}::{kind} AS {name}"
        for name, (column, kind) in stored.items()
    )
    for place, names in columns.PLACES.items():
        name, has_towns = unplaced_column(place), any(decoded.filled[n] for n in names[:2])
        selected += f", {name if has_towns else 'NULL'}::VARCHAR AS {name}"
    path = literal(exact_path(decoded.path))
    return f"SELECT line, fault, {selected} FROM read_parquet({path}, hive_partitioning = false)"


def _problem(last_day: date) -> str:
    return f"""
        CASE
            WHEN ID_AGRAVO > 0 THEN 'it is a record of another disease (ID_AGRAVO)'
            WHEN DT_SIN_PRI IS NULL THEN 'the onset date (DT_SIN_PRI) is empty'
            WHEN DT_SIN_PRI = DATE '{UNREADABLE_DATE}' THEN 'the onset date (DT_SIN_PRI) is no date'
            WHEN DT_SIN_PRI < DATE '{FIRST_DAY}'
                THEN 'the onset date (DT_SIN_PRI) is before {FIRST_DAY.year}'
            WHEN DT_SIN_PRI > DATE '{last_day}'
                THEN 'the onset date (DT_SIN_PRI) is in the future, to judge by the file'
        END
    """


def _place(place: str) -> str:
    """A code that ends in 0000 gives only the state. The code's state wins over the column's."""
    state = columns.PLACES[place][2]
    return f"""
        CASE WHEN {place} % 10000 > 0 THEN {place}::VARCHAR END AS {place}_code,
        {_STATE_LIST}[coalesce({place} // 10000, nullif({state}, -1))] AS {place}_uf
    """
