"""The real daily counts under EPI_SHARED, for the scripts that check the transmission models."""

import os
from pathlib import Path

import pandas as pd

from epi_pipeline.methods.corrections import spread_corrections

DETAILED = "srag_municipality_daily_age_to_2021_08.parquet"
LONG = "srag_covid_municipality_daily_2020_2022.parquet"
# The extract behind the detailed counts is of 2021-08-23, and its last weeks are incomplete.
DETAILED_COMPLETE_TO = "2021-06-30"


def data_folder() -> Path:
    if not os.environ.get("EPI_SHARED"):
        raise SystemExit("Set EPI_SHARED to the folder of real data.")
    return Path(os.environ["EPI_SHARED"]) / "data"


def counts_by(file: str, column: str, place: str = "uf") -> pd.DataFrame:
    """A row per day and a column per place, and Brazil's total as `BR`."""
    rows = pd.read_parquet(data_folder() / "counts" / file, columns=["date", place, column])
    rows["date"] = pd.to_datetime(rows["date"])
    counts = rows.groupby(["date", place])[column].sum().unstack(fill_value=0)
    counts = pd.concat([rows.groupby("date")[column].sum().rename("BR"), counts], axis=1, sort=True)
    return counts.asfreq("D").fillna(0)


def reference(name: str) -> pd.DataFrame:
    file = data_folder() / "reference" / f"{name}.csv"
    return pd.read_csv(file, dtype={"dose": str}, parse_dates=["date"])


def reported(place: str, outcome: str) -> pd.Series:
    rows = reference("reported")
    return spread_corrections(rows[rows["place"] == place].set_index("date")[outcome])


def show(title: str, rows: pd.DataFrame) -> None:
    print(f"\n{title}\n{rows.to_string(float_format=lambda value: f'{value:,.3f}')}", flush=True)
