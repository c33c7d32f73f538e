"""Simulated exports of health departments. Every town has one steady rate, so nothing grows."""

import zlib

import numpy as np
import pandas as pd

from epi_pipeline import api
from epi_pipeline.geography.builtin import builtin_municipalities
from tests.homes import new_home, without_dagster

RECIFE, OLINDA, ARACAJU = "2611606", "2609600", "2800308"
DAY = pd.Timedelta(days=1)


def steady(place, first, last, daily, **columns):
    """The records of a state's, a region's or a town's residents, notified where they live."""
    towns = builtin_municipalities()
    towns = towns[towns[["uf", "health_region", "municipality"]].isin(np.ravel(place)).any(axis=1)]
    chance = np.random.default_rng(zlib.crc32(f"{place} {first}".encode()))
    days = pd.date_range(first, last)
    rows = pd.DataFrame({"DT_SIN_PRI": days.repeat(chance.poisson(daily, len(days)))})
    size = len(rows)
    shares = towns["population"] / towns["population"].sum()
    codes = chance.choice(towns["municipality"].str[:6], size, p=shares)
    rows = rows.assign(
        NU_NOTIFIC=chance.integers(3 * 10**11, 4 * 10**11, size),
        DT_DIGITA=rows["DT_SIN_PRI"] + (1 + chance.poisson(chance.exponential(4, size))) * DAY,
        CO_MUN_RES=codes,
        CO_MUN_NOT=codes,
        IDADE=chance.integers(0, 95, size),
        CLASSI_FIN=4,
        EVOLUCAO=chance.choice([1, 2], size, p=[0.9, 0.1]),
        DT_EVOLUCA=rows["DT_SIN_PRI"] + chance.integers(6, 27, size) * DAY,
    )
    return rows.assign(**columns)


def as_on(day, rows):
    """Those records, as far as they had been typed in on that day."""
    rows = rows[rows["DT_DIGITA"] <= day].copy()
    rows.loc[rows["DT_EVOLUCA"] > day, ["EVOLUCAO", "DT_EVOLUCA"]] = [9, pd.NaT]
    return rows


def drop(home, files):
    for name, rows in files.items():
        (home.inbox / name).parent.mkdir(exist_ok=True)
        rows.to_csv(home.inbox / name, sep=";", index=False, date_format="%d/%m/%Y")


class Department:
    """A home, used through the command line."""

    def __init__(self, cli, folder, files, settings=""):
        self.cli, self.home = cli, new_home(folder, f"simulated = true\n{settings}\n")
        drop(self.home, files)

    def run(self, *assets, status=0):
        chosen = [word for asset in assets or ["daily_incidence"] for word in ("--select", asset)]
        with without_dagster():
            result = self.cli("run", "--home", self.home.root, *chosen)
        assert result.status == status, result.err
        return result.err

    def status(self):
        return self.cli("status", "--home", self.home.root).out

    def query(self, sql):
        return api.query(sql, home=self.home.root)

    @property
    def cases(self):
        return self.query("SELECT sum(cases) AS n FROM daily_incidence")["n"].item()
