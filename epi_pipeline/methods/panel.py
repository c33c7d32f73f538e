"""The nowcasts and trends of age bands or viruses, where the files record them."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from epi_pipeline.methods.coverage import Coverage, Detail
from epi_pipeline.methods.nowcast.estimate import QUANTILES
from epi_pipeline.methods.nowcast.grid import Grid
from epi_pipeline.methods.nowcast.parts import nowcast_places
from epi_pipeline.methods.nowcast.strata import Stratum
from epi_pipeline.methods.trends import estimate_trends
from epi_pipeline.methods.weeks import days_of
from epi_pipeline.settings.nowcast import NowcastOptions

_WITHOUT: dict[Detail, str] = {"ages": "no_age_data", "lab_results": "no_lab_data"}
_ESTIMATED = [*QUANTILES, "share_reported", "missing", "missing_log_sd"]


def estimate_panel(
    cases: pd.DataFrame,
    options: NowcastOptions,
    as_of: date | None,
    coverage: Coverage,
    places: Sequence[str],
    strata: Sequence[Stratum],
    needs: Detail,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The nowcast's rows and the trends'. A week whose files lack what it `needs` has neither."""
    result = nowcast_places(cases, options, as_of, coverage, places, strata)
    weeks, index = result.weeks, pd.Index(places)
    if weeks.empty:
        return pd.DataFrame(), pd.DataFrame()
    at, starts = pd.factorize(weeks["week_start"], sort=True)
    days = days_of(pd.DatetimeIndex(starts))
    lacks = coverage.known(days, places) & ~coverage.known(days, places, needs=needs)
    by_week = np.asarray(lacks.reshape(len(starts), 7, -1).any(axis=1))
    lacking = by_week[at, index.get_indexer(pd.Index(weeks["place"]))]
    weeks.loc[lacking, _ESTIMATED], weeks.loc[lacking, "status"] = np.nan, _WITHOUT[needs]
    labels, trends = list(strata[0].labels), []
    completeness = result.completeness.groupby(labels)
    for key, own in weeks.groupby(labels, sort=False):
        ends = completeness.get_group(key)
        found = estimate_trends(Grid.of(own, ends, index), options)
        partial = ends["place"][ends["status"] == "partial_coverage"]
        newest = own.groupby("place")["status"].last()
        blind = found["place"].isin(newest.index[newest == _WITHOUT[needs]])
        status = found["status"].mask(found["place"].isin(partial), "partial_coverage")
        found.loc[blind, found.columns.difference(["place", "weeks"])] = None
        named = dict(zip(labels, map(str, key), strict=True))
        trends.append(found.assign(**named, status=status.mask(blind, _WITHOUT[needs])))
    return weeks, pd.concat(trends)
