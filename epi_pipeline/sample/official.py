"""Writing simulated records as the Ministry's SRAG files."""

import io
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from epi_pipeline.geography.places import STATE_BY_CODE
from epi_pipeline.sample.layout import COLUMNS
from epi_pipeline.sample.records import known_on

DAY_FIRST, ISO, TIMESTAMP = "%d/%m/%Y", "%Y-%m-%d", "%Y-%m-%dT00:00:00.000Z"

# The sample's years are spelled as different releases have been.
SPELLINGS = {2023: (DAY_FIRST, "cp1252"), 2024: (ISO, "utf-8")}

# Each file gets one extra row for each of these, as its day of onset.
BAD_ONSETS = ("", "31/02/2024", "14/03/5202")

_FINAL_CLASS = {"influenza": 1, "rsv": 2, "other": 2, "unknown": 4, "covid": 5}
_PCR_RESULT = {"positive": 1, "negative": 2, "not_tested": 4, "awaiting": 5}
_INFLUENZA_TYPE = {"influenza_a": 1, "influenza_b": 2}
_SUBTYPE, _NOT_SUBTYPED = {"h1n1pdm09": 1, "h3n2": 2}, 3
_TICKS = {
    "sars_cov_2": "PCR_SARS2",
    "rsv": "PCR_VSR",
    "rhinovirus": "PCR_RINO",
    "adenovirus": "PCR_ADENO",
    "metapneumovirus": "PCR_METAP",
    "parainfluenza": "PCR_PARA3",
}
_FIRST_NUMBER = 900_000_000_000
_FREE_TEXT = np.array(["", "", "CEFALÉIA; MIALGIA", 'TOSSE "SECA"', "PROSTRAÇÃO"])


def epidemiological_year(days: "pd.Series[pd.Timestamp]") -> "pd.Series[int]":
    """The year of the Wednesday in each day's week, which runs from Sunday to Saturday."""
    return (days + pd.to_timedelta(3 - (days.dt.day_of_week + 1) % 7, unit="D")).dt.year


def write_releases(
    records: pd.DataFrame, inbox: Path, released: date, *, bad_rows: bool = False
) -> list[Path]:
    """Write what was known on that day, as one file per epidemiological year of onset."""
    known = known_on(records, released)
    years = epidemiological_year(known["onset_date"])
    return [
        write_srag(
            known[years == year],
            inbox / f"INFLUD{year % 100}-{released:%d-%m-%Y}.csv",
            *SPELLINGS.get(year, (TIMESTAMP, "utf-8")),
            bad_rows=bad_rows,
        )
        for year in sorted(years.unique())
    ]


def write_srag(
    records: pd.DataFrame,
    path: Path,
    date_format: str = DAY_FIRST,
    encoding: str = "utf-8",
    *,
    bad_rows: bool = False,
) -> Path:
    """Write any records as one file. A record's line does not depend on the other records."""
    fields = _fields(records.reset_index(drop=True), date_format)
    if bad_rows:
        bad = fields.head(len(BAD_ONSETS))
        bad = bad.assign(DT_SIN_PRI=BAD_ONSETS[: len(bad)], NU_NOTIFIC=bad["NU_NOTIFIC"] + 10**10)
        fields = pd.concat([fields, bad])
    blank = pa.nulls(len(fields), pa.int8())
    table = pa.table({c: pa.array(fields[c]) if c in fields else blank for c in COLUMNS})
    text = io.BytesIO()
    csv.write_csv(table, text, csv.WriteOptions(delimiter=";"))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.getvalue().decode("utf-8").encode(encoding))
    return path


def _fields(records: pd.DataFrame, date_format: str) -> pd.DataFrame:
    onset, entry, agent = records["onset_date"], records["entry_date"], records["agent"]
    died, outcome_date = records["death_date"].notna(), records["discharge_date"]
    outcome_date = outcome_date.where(~died, records["death_date"])
    record, infant = records["record"].to_numpy(), records["age"].eq(0).fillna(False)
    state_only = records["uf"].map({uf: f"{code}0000" for code, uf in STATE_BY_CODE.items()})
    virus, result = records["virus"], records["lab_result"]
    ticked = {column: virus == name for name, column in _TICKS.items()}
    ticked["PCR_RINO"] |= records["with_rhinovirus"]
    notified = onset + ((entry - onset) / 2).dt.floor("D")

    def spelled(days: "pd.Series[pd.Timestamp]") -> "pd.Series[str]":
        distinct = pd.DatetimeIndex(days.dropna().unique())
        return days.map(pd.Series(distinct.strftime(date_format), distinct)).astype("str")

    def code(values: Any, given: Any = True) -> "pd.Series[int]":
        return pd.Series(values, records.index, dtype="Int64").where(np.ones_like(died) & given)

    def yes_or_no(yes: Any, given: Any = True) -> "pd.Series[int]":
        return code(np.where(yes, 1, 2), given)

    def yes_but_one_in(n: int) -> "pd.Series[int]":
        return yes_or_no(record % n != 0)

    return pd.DataFrame(
        {
            "NU_NOTIFIC": _FIRST_NUMBER + record,
            "DT_NOTIFIC": spelled(notified),
            "DT_SIN_PRI": spelled(onset),
            "DT_INTERNA": spelled(notified),
            "DT_EVOLUCA": spelled(outcome_date),
            "DT_DIGITA": spelled(entry),
            "SG_UF": records["uf"],
            "SG_UF_NOT": records["uf"],
            "CO_MUN_RES": records["municipality"].str[:6].fillna(state_only).astype(int),
            "CO_MUN_NOT": records["notified_in"].str[:6].astype(int),
            "ID_UNIDADE": "DADOS SIMULADOS",
            "ID_PAIS": "BRASIL",
            "CO_PAIS": 1,
            "CS_SEXO": np.where(record % 2 == 0, "F", "M"),
            "NU_IDADE_N": records["age"].where(~infant, 1 + record % 11),
            "TP_IDADE": code(np.where(infant, 2, 3), records["age"].notna()),
            "FEBRE": yes_but_one_in(3),
            "TOSSE": yes_but_one_in(7),
            "GARGANTA": 3 - yes_but_one_in(4),
            "DISPNEIA": yes_but_one_in(5),
            "DESC_RESP": yes_but_one_in(2),
            "SATURACAO": yes_but_one_in(11),
            "OUTRO_DES": _FREE_TEXT[record % len(_FREE_TEXT)],
            "HOSPITAL": yes_but_one_in(41),
            "UTI": yes_or_no(records["icu"], record % 13 != 0),
            "AMOSTRA": yes_or_no(result != "not_tested"),
            "PCR_RESUL": result.map(_PCR_RESULT),
            "DT_PCR": spelled(records["result_date"]),
            "POS_PCRFLU": yes_or_no(agent == "influenza", result == "positive"),
            "TP_FLU_PCR": code(virus.map(_INFLUENZA_TYPE)),
            "PCR_FLUASU": code(
                records["subtype"].map(_SUBTYPE).fillna(_NOT_SUBTYPED), virus == "influenza_a"
            ),
            "POS_PCROUT": yes_or_no(pd.DataFrame(ticked).any(axis=1), result == "positive"),
            **{column: code(1, found) for column, found in ticked.items()},
            "CLASSI_FIN": code(agent.map(_FINAL_CLASS), result != "awaiting"),
            "CRITERIO": code(np.where(result == "not_tested", 3, 1), result != "awaiting"),
            "EVOLUCAO": yes_or_no(~died, outcome_date.notna()),
        }
    )
