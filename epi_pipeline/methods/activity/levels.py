"""The level of each week: how many thresholds the mean of it and the week before reaches."""

import numpy as np
import pandas as pd
from scipy import stats

from epi_pipeline.methods.activity.thresholds import THRESHOLDS, thresholds_of, weeks_before_season
from epi_pipeline.methods.nowcast.history import History
from epi_pipeline.methods.nowcast.spread import missing_law
from epi_pipeline.methods.weeks import numbered, year_start

LEVELS = ("Baixo risco", "Segurança", "Alerta", "Risco", "Alto risco")


def activity_of(
    history: History, people: pd.DataFrame, is_town: np.ndarray, given: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The thresholds of the newest week's season, and the levels of that season's weeks.

    `people` is weeks by places, and `given` has the thresholds that the team chose, by place. A
    place with no thresholds keeps only its last week, whose status says why.
    """
    counts, weeks = history.expected, history.weeks
    year = int(numbered(weeks[-1:])["epi_year"].iloc[0])
    earlier = weeks_before_season(weeks, year)
    per_case = 1e5 / people.where(people > 0)
    thresholds = thresholds_of((counts * per_case)[earlier], counts[earlier], is_town)
    own = given.index.intersection(thresholds.index)
    thresholds.loc[own, list(THRESHOLDS)] = given.loc[own, list(THRESHOLDS)].to_numpy()
    thresholds.loc[own, ["start_date", "end_date"]] = None
    thresholds.loc[own, "status"] = "ok"
    thresholds.loc[per_case.iloc[-1].isna(), "status"] = "no_population"
    uncovered = ~history.reported.notna().any() & ~thresholds.index.isin(own)
    thresholds.loc[uncovered, "status"] = history.why.iloc[-1][uncovered]

    season = np.asarray(weeks >= year_start(year))

    def fortnight(values: pd.DataFrame) -> np.ndarray:
        return (values + values.shift()).to_numpy()[season]

    scale = per_case.to_numpy()[season] / 2
    rate = fortnight(history.estimate) * scale
    bounds = thresholds[list(THRESHOLDS)].to_numpy(float)
    reached = (rate[..., None] >= bounds).sum(axis=-1)
    missing = fortnight(history.missing)
    log_sd = fortnight(history.missing * history.log_sd) / np.maximum(missing, 1e-9)
    needed = np.ceil(np.round(bounds[:, 1] / scale, 6)) - fortnight(history.reported)
    why = history.why.to_numpy()
    before = np.vstack([np.full((1, why.shape[1]), "no_data", dtype=object), why[:-1]])[season]
    status = np.where(why[season] == "ok", before, why[season])
    status = np.where(thresholds["status"] == "ok", status, thresholds["status"].to_numpy())
    has_level = status == "ok"
    chance = np.full(rate.shape, np.nan)
    chance[has_level] = _at_least(needed[has_level], missing[has_level], log_sd[has_level])
    wanted = np.broadcast_to((thresholds["status"] == "ok").to_numpy(), rate.shape).copy()
    wanted[-1] = True
    names = np.array([*LEVELS, None], dtype=object)[np.where(has_level, reached, -1)]
    place, week = np.nonzero(wanted.T)
    levels = pd.DataFrame(
        {
            "place": counts.columns[place],
            "week_start": weeks[season][week],
            "level": names[week, place],
            "cases_per_100k": rate[week, place],
            "p_alert": chance[week, place],
            "status": status[week, place],
        }
    )
    return thresholds.rename_axis("place").reset_index(), levels


def _at_least(needed: np.ndarray, missing: np.ndarray, log_sd: np.ndarray) -> np.ndarray:
    """The chance that so many cases are still to come, under the nowcast's negative binomial."""
    chance = (needed <= 0).astype(float)
    open_ = (needed > 0) & (missing > 0)
    chance[open_] = stats.nbinom.sf(needed[open_] - 1, *missing_law(missing[open_], log_sd[open_]))
    return chance
