"""Forecasts of weekly cases, with the scores that the home's own past gives them."""

from datetime import timedelta

import pandas as pd

from epi_pipeline.engine.build import Build
from epi_pipeline.engine.offenders import offenders
from epi_pipeline.engine.step import Tables, check, table_asset
from epi_pipeline.geography.places import BRAZIL
from epi_pipeline.settings.base import AgeBand, Series
from epi_pipeline.tables.incidence import INCIDENCE
from epi_pipeline.tables.ingest import SRAG_CASES
from epi_pipeline.tables.nowcast import DATA_COMPLETENESS, NOWCAST
from epi_pipeline.tables.outlook import FORECAST_SCORES, FORECASTS
from epi_pipeline.tables.strata import NOWCAST_BY_AGE_BAND, WEEKLY_BY_AGE_BAND
from epi_pipeline.tables.weekly import WEEKLY_INCIDENCE

BY_AGE: dict[str, AgeBand] = {"srag_under_2": "0-1", "srag_65_plus": "65+"}
LARGE_TOWN = 300_000


@check(FORECASTS)
def quantiles_rise(build: Build) -> str | None:
    """Each week's values are finite, never negative, and rise with the quantile."""
    return offenders(
        build,
        """SELECT place, series, week_start FROM forecasts WHERE quantile IS NOT NULL
        QUALIFY (isfinite(value) AND value >= coalesce(
            lag(value) OVER (PARTITION BY place, series, week_start ORDER BY quantile), 0
        )) IS NOT TRUE""",
    )


@table_asset(
    FORECASTS,
    FORECAST_SCORES,
    needs=(
        SRAG_CASES,
        *INCIDENCE,
        WEEKLY_INCIDENCE,
        NOWCAST,
        DATA_COMPLETENESS,
        WEEKLY_BY_AGE_BAND,
        NOWCAST_BY_AGE_BAND,
    ),
    settings=("nowcast", "cases", "as_of"),
    checks=[quantiles_rise],
)
def forecasts(build: Build) -> Tables:
    """Cases one to four weeks ahead, from the nowcast, and a replay of the last half year."""
    from epi_pipeline.counting.histories import read_history
    from epi_pipeline.counting.nowcast import recent_cases
    from epi_pipeline.methods.coverage import Timeline
    from epi_pipeline.methods.forecast.run import forecast, reasons
    from epi_pipeline.methods.nowcast.history import History
    from epi_pipeline.methods.nowcast.replay import replay_nowcasts
    from epi_pipeline.methods.nowcast.strata import Stratum

    incidence, settings, whole = build.incidence, build.settings, build.incidence.coverage.whole
    if whole is None:
        return {FORECASTS: pd.DataFrame(), FORECAST_SCORES: pd.DataFrame()}
    main, people = incidence.main_places(), incidence.population(incidence.places("municipality"))
    wider = [*main, *incidence.places("macro_region"), *people.index[people >= LARGE_TOWN]]
    subjects: dict[str, tuple[Series, AgeBand | None]] = {
        **{series: (series, None) for series in incidence.series_present()},
        **{name: ("srag", band) for name, band in BY_AGE.items()},
    }
    history = History.beside(
        {
            name: read_history(
                build.connection,
                incidence,
                main if band else list(dict.fromkeys(wider)),
                series,
                band,
            )
            for name, (series, band) in subjects.items()
        }
    )
    why = reasons(history)
    without = why[why != "ok"].rename("status").reset_index().reindex(columns=FORECASTS.names)
    history = history.of_columns((why == "ok").to_numpy())
    if history.reported.empty:
        return {FORECASTS: without, FORECAST_SCORES: pd.DataFrame()}
    # The replay steps back from the present, or from the end of files that are closed.
    known_on = build.query("SELECT max(known_on) AS day FROM data_completeness")["day"].iloc[0]
    replay = None
    if pd.notna(known_on):
        keys = history.reported.columns.to_frame(index=False).groupby("series", sort=False)["place"]
        anywhere = (span for part in incidence.coverage.at(BRAZIL).parts for span in part)
        replay = replay_nowcasts(
            recent_cases(build.connection, incidence.coverage, settings, "agent, age_band"),
            settings.nowcast,
            min(known_on.date(), whole.end + timedelta(days=6)),
            Timeline.of_spans(*anywhere),
            [(Stratum.of_series(*subjects[str(name)]), list(places)) for name, places in keys],
        )
    rows, scores = forecast(history, replay)
    return {FORECASTS: [rows, without], FORECAST_SCORES: scores}
