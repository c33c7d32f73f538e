"""From weekly histories to the rows of `forecasts` and `forecast_scores`."""

import numpy as np
import pandas as pd

from epi_pipeline.methods.forecast.features import WINDOW, Floats, windows_of
from epi_pipeline.methods.forecast.model import HORIZONS, QUANTILES, Model
from epi_pipeline.methods.forecast.scoring import flat_baseline, holds, interval_score
from epi_pipeline.methods.nowcast.history import History
from epi_pipeline.methods.nowcast.replay import Replay

FEWEST_WEEKS, FEWEST_WEEKLY_CASES = 20, 2
REPLAYED_WEEKS, FEWEST_FORECASTS = 26, 8
# A week is learnt from, or scored on, once this share of it is in.
SETTLED = 0.9
# A part of the area may have been exported this many weeks before the rest.
MOST_WEEKS_BEHIND = 2


def reasons(history: History) -> "pd.Series[str]":
    """For each series, `ok` or why it gets no forecast."""
    counts = history.expected
    last = _last_week(history)
    status = np.select(
        [
            last < 0,
            counts.notna().sum() < FEWEST_WEEKS,
            counts.tail(WINDOW).mean() < FEWEST_WEEKLY_CASES,
        ],
        [history.why.iloc[-1].replace("ok", "short_history"), "short_history", "too_few_cases"],
        "ok",
    )
    return pd.Series(status, counts.columns)


def forecast(history: History, replay: Replay | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecasts and scores of series whose reason is `ok`, with columns of series and place.

    `replay` has the same series. Without it, their past counts are taken to have been final.
    """
    groups = pd.factorize(history.reported.columns.get_level_values("series"))[0]
    expected, keys = history.expected, history.reported.columns.to_frame(index=False)
    settled = expected.where(history.reported >= SETTLED * expected - 0.5)
    last = _last_week(history)
    ends = np.unique(last)
    errors = (history.missing * history.log_sd).fillna(0)
    windows, unsure = (windows_of(frame.to_numpy())[ends] for frame in (expected, errors))
    model = Model.fit(settled, groups)
    quantiles = model.predict(windows, np.nan_to_num(unsure), history.weeks[ends])
    quantiles = quantiles[:, np.searchsorted(ends, last), np.arange(len(last))]

    count, score, flat, half, most = _scored(settled, expected, replay, groups)
    judged = count >= FEWEST_FORECASTS
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = {
            "relative_wis": score / flat,
            "coverage_50": half / count,
            "coverage_90": most / count,
        }
    scores = keys.loc[keys.index.repeat(len(HORIZONS))].assign(
        horizon=np.tile(HORIZONS, len(keys)),
        forecasts=count.T.ravel().astype(int),
        **{name: np.where(judged & (flat > 0), v, np.nan).T.ravel() for name, v in shares.items()},
        status=np.where(judged & (flat > 0), "ok", "too_few_forecasts").T.ravel(),
    )
    beats = score.sum(axis=0) < flat.sum(axis=0)
    status = np.select(
        [~judged.any(axis=0), ~beats], ["too_few_forecasts", "no_better_than_flat"], "ok"
    )
    series, step, level = (
        axis.ravel() for axis in np.indices((len(keys), len(HORIZONS), len(QUANTILES)))
    )
    rows = keys.loc[series].assign(
        week_start=history.weeks[last[series]] + pd.to_timedelta(7 * HORIZONS[step], unit="D"),
        horizon=HORIZONS[step],
        quantile=QUANTILES[level],
        value=quantiles[step, series, level].round(1),
        status=status[series],
    )
    return rows, scores


def forecast_series(counts: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same for one series of final weekly counts. With no forecast, a row says why."""
    history = History.beside({"": History.final(counts.to_frame(""))})
    if (status := reasons(history).iloc[0]) != "ok":
        return pd.DataFrame({"status": [status]}), pd.DataFrame()
    rows, scores = forecast(history, None)
    return rows.assign(place=None, series=None), scores


def _last_week(history: History) -> np.ndarray:
    """Each series' last week that has an estimate and one before it, or -1 if none is recent."""
    known = history.expected.notna()
    ready = (known & known.shift(fill_value=False)).to_numpy()
    last = np.where(ready, np.arange(len(ready))[:, None], -1).max(axis=0, initial=-1)
    return np.where(last >= len(ready) - 1 - MOST_WEEKS_BEHIND, last, -1)


def _scored(
    settled: pd.DataFrame, expected: pd.DataFrame, replay: Replay | None, groups: np.ndarray
) -> Floats:
    """Sums over the past forecasts, as horizons by series: their number, their scores, the
    baseline's, and how many the 50% and the 90% intervals held.

    The model is the one that could have been fitted on the day of the first.
    """
    weeks = pd.DatetimeIndex(settled.index)
    origins = replay.origins if replay else weeks[-REPLAYED_WEEKS - 1 : -1]
    at = weeks.get_indexer(origins)
    steps = np.flatnonzero(at >= FEWEST_WEEKS)
    nothing = np.zeros((5, len(HORIZONS), settled.shape[1]))
    if not len(steps):
        return nothing
    at = at[steps]
    windows = windows_of(expected.to_numpy())[at].copy()
    errors, past = np.zeros(windows.shape), settled.iloc[: at[0] + 1].copy()
    if replay:
        then, unsure = (
            v[:, steps, -WINDOW:].transpose(1, 0, 2) for v in (replay.expected, replay.error)
        )
        tail = np.s_[..., -then.shape[-1] :]
        windows[tail], errors[tail] = np.where(np.isnan(windows[tail]), np.nan, then), unsure
        recent = min(then.shape[-1], len(past))
        known_then = np.where(errors[0] <= (1 - SETTLED) / 2 * windows[0] + 0.5, windows[0], np.nan)
        past.iloc[-recent:] = known_then[:, -recent:].T
    if past.notna().sum().max() < FEWEST_WEEKS - HORIZONS[-1]:
        return nothing
    quantiles = Model.fit(past, groups).predict(windows, errors, weeks[at])
    later = np.pad(settled.to_numpy(), ((0, HORIZONS[-1]), (0, 0)), constant_values=np.nan)
    truth = later[at + HORIZONS[:, None]]
    score, flat = (interval_score(q, truth) for q in (quantiles, flat_baseline(windows)))
    counted = np.isfinite(score) & np.isfinite(flat)
    each = [counted, score, flat, holds(quantiles, truth, 0.5), holds(quantiles, truth, 0.9)]
    return np.where(counted, each, 0).sum(axis=2)
