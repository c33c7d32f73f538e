"""From cases with their days of onset and entry to the rows of the nowcast."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from epi_pipeline.errors import InputError
from epi_pipeline.methods.coverage import Span, Timeline
from epi_pipeline.methods.nowcast.completeness import Completeness, from_delays, without_entry_dates
from epi_pipeline.methods.nowcast.fit import Delays
from epi_pipeline.methods.nowcast.horizon import Horizon, find_horizon, known_by
from epi_pipeline.methods.nowcast.spread import missing_quantile
from epi_pipeline.methods.nowcast.strata import Stratum
from epi_pipeline.methods.nowcast.triangle import (
    HISTORY_WEEKS,
    PLACE_COLUMNS,
    Calendar,
    Floats,
    Tree,
    by_week,
)
from epi_pipeline.methods.weeks import days_covered, week_start, weeks_ending_with
from epi_pipeline.settings.base import AGENTS, Period, Series
from epi_pipeline.settings.nowcast import NowcastOptions

DEFAULTS = NowcastOptions()
QUANTILES = {"estimate": 0.5, "q05": 0.05, "q95": 0.95}
# Stray entries may be set aside, which moves the present back by up to some weeks.
SPARE_WEEKS = 5


@dataclass(frozen=True)
class Nowcast:
    """The rows of the tables `nowcast` and `data_completeness`."""

    weeks: pd.DataFrame
    completeness: pd.DataFrame


def estimate_nowcast(
    cases: pd.DataFrame,
    options: NowcastOptions = DEFAULTS,
    *,
    as_of: date | None = None,
    coverage: Timeline | None = None,
    places: Sequence[str] | None = None,
    series: Sequence[Series] | None = None,
) -> Nowcast:
    """The last weeks of each place and series, corrected for the cases not yet typed in.

    `cases` has onset_date and entry_date. It may have uf, health_region, municipality, agent,
    classified (false while the agent is pending), has_result (false while a test is, for RSV) and
    cases (a row's count, else 1). With `as_of`,
    only what was entered by that day is used. `coverage`, `places` and `series` default to what
    the cases hold.
    """
    cases = known_by(_with_every_column(cases), as_of)
    if places is None:
        places = [p for column in PLACE_COLUMNS for p in sorted(cases[column].dropna().unique())]
    if series is None:
        series = ["srag", *(agent for agent in AGENTS if (cases["agent"] == agent).any())]
    coverage = _span_of(cases) if coverage is None else coverage
    strata = [Stratum.of_series(name) for name in series]
    return nowcast_strata(cases, options, as_of, coverage, places, strata)


def nowcast_strata(
    cases: pd.DataFrame,
    options: NowcastOptions,
    as_of: date | None,
    coverage: Timeline,
    places: Sequence[str],
    strata: Sequence[Stratum],
) -> Nowcast:
    """The same for places that share a timeline. `cases` has every column, and is known by then."""
    tree = Tree.of(list(places))
    if coverage.whole is None or cases.empty:
        empty = pd.concat(_completeness_rows(tree, name, None, options) for name in strata)
        return Nowcast(pd.DataFrame(), empty.reset_index(drop=True))
    horizon = find_horizon(cases, coverage, as_of)
    delays, completeness = None, without_entry_dates(tree, horizon, options)
    if horizon.known_on is not None:
        calendar = Calendar(horizon.known_on, options.max_delay_weeks)
        delays = Delays(cases, tree, calendar, horizon.coverage, options.half_life_weeks)
        completeness = from_delays(delays, horizon, options)
    weeks = [_week_rows(cases, tree, name, delays, completeness, options) for name in strata]
    days = [_completeness_rows(tree, name, completeness, options) for name in strata]
    return Nowcast(pd.concat(weeks, ignore_index=True), pd.concat(days, ignore_index=True))


def first_day_needed(last_onset: date, options: NowcastOptions) -> date:
    """Cases with an earlier onset play no part."""
    weeks = max(HISTORY_WEEKS + options.max_delay_weeks, _weeks_shown(options))
    return last_onset - timedelta(weeks=weeks + SPARE_WEEKS)


def _with_every_column(cases: pd.DataFrame) -> pd.DataFrame:
    dates = {}
    for name in ("onset_date", "entry_date"):
        if name not in cases:
            raise InputError(f"The cases have no {name} column. Add it, empty where unknown.")
        dates[name] = pd.to_datetime(cases[name]).dt.normalize()
    absent = dict.fromkeys([*PLACE_COLUMNS, "agent"]) | {"classified": True, "cases": 1}
    cases = cases.assign(**dates, **{k: v for k, v in absent.items() if k not in cases})
    cases = cases.assign(has_result=cases.get("has_result", cases["classified"]))
    return cases[cases["onset_date"].notna()]


def _span_of(cases: pd.DataFrame) -> Timeline:
    if cases.empty:
        return Timeline.of_spans()
    first, last = cases["onset_date"].min().date(), cases["onset_date"].max().date()
    return Timeline.of_spans(Span(Period.of(week_start(first), last)))


def _weeks_shown(options: NowcastOptions) -> int:
    """Every week that may be corrected, and enough before the incomplete ones for a trend."""
    uncertain = options.assumed_incomplete_days + options.classification_lag_days
    return max(options.max_delay_weeks, uncertain // 7 + 1 + max(options.trend_weeks)) + 1


def _last_weeks(horizon: Horizon, options: NowcastOptions) -> pd.DatetimeIndex:
    weeks = weeks_ending_with(horizon.last_day, _weeks_shown(options))
    assert horizon.coverage.whole is not None
    return weeks[weeks >= pd.Timestamp(week_start(horizon.coverage.whole.start))]


def _week_rows(
    cases: pd.DataFrame,
    tree: Tree,
    stratum: Stratum,
    delays: Delays | None,
    completeness: Completeness,
    options: NowcastOptions,
) -> pd.DataFrame:
    horizon = completeness.horizon
    weeks = _last_weeks(horizon, options)
    reported = by_week(stratum.select(cases), tree, weeks)
    missing, log_sd = np.zeros((2, *reported.shape))
    share = np.ones(reported.shape)
    corrected = completeness.status == "ok"
    if delays is not None and corrected.any():
        found, at = delays.missing(stratum), delays.weeks.get_indexer(weeks)
        for target, values in (missing, found.count), (log_sd, found.log_sd), (share, found.share):
            target[np.ix_(corrected, at >= 0)] = values[np.ix_(corrected, at[at >= 0])]
    share[~corrected] = np.nan
    status = _week_statuses(weeks, completeness, _lag(stratum, options))
    given = (status == "ok") | (status == "partial_week")
    columns: dict[str, Floats] = {
        name: reported + missing_quantile(missing, log_sd, level)
        for name, level in QUANTILES.items()
    } | {"share_reported": share, "missing": missing, "missing_log_sd": log_sd}
    return pd.DataFrame(
        {
            "place": tree.places.repeat(len(weeks)),
            **stratum.labels,
            "week_start": np.tile(weeks, len(tree.places)),
            "reported": reported.ravel().astype(int),
            **{
                name: np.where(given, values.round(6), np.nan).ravel()
                for name, values in columns.items()
            },
            "status": status.ravel(),
            "known_on": pd.Timestamp(horizon.known_on),
        }
    )


def _week_statuses(weeks: pd.DatetimeIndex, completeness: Completeness, lag: int) -> np.ndarray:
    horizon = completeness.horizon
    ends = weeks.to_numpy().astype("datetime64[D]") + 6
    late = ends > completeness.last_day(lag)[:, None]
    status = np.where(late, completeness.status[:, None], "ok")
    partial = days_covered(weeks, horizon.coverage) < 7
    running = (ends > np.datetime64(horizon.last_day)) & (horizon.known_on == horizon.last_day)
    status[(status == "ok") & running] = "partial_week"
    status[(status == "ok") & partial] = "no_data"
    return status


def _lag(stratum: Stratum, options: NowcastOptions) -> int:
    final = options.assumed_incomplete_days == 0
    return 0 if stratum.settled is None or final else options.classification_lag_days


def _completeness_rows(
    tree: Tree, stratum: Stratum, completeness: Completeness | None, options: NowcastOptions
) -> pd.DataFrame:
    rows = pd.DataFrame({"place": tree.places, **stratum.labels})
    if completeness is None:
        dates = ["last_complete_date", "last_complete_death_date", "known_on"]
        return rows.assign(**dict.fromkeys(dates), status="no_data")
    lag, horizon = _lag(stratum, options), completeness.horizon
    death_lag = max(lag, options.death_lag_days) if options.assumed_incomplete_days else 0
    last_day = completeness.last_day(lag)
    return rows.assign(
        last_complete_date=last_day,
        last_complete_death_date=completeness.last_day(death_lag),
        known_on=np.datetime64(horizon.known_on, "D"),
        status=np.where(last_day < np.datetime64(horizon.last_day), completeness.status, "ok"),
    )
